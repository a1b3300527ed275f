"""One table of what an operator can do. The HTTP routes, the OpenAPI description and `ctl` all come from it."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeVar, get_type_hints

import msgspec

from exchange.model.prices import MAX_PRICE
from gateways.settings import setup
from gateways.support.errors import UserError

T = TypeVar("T")
Handler = TypeVar("Handler", bound=Callable[..., Any])

CHANGES = "changes"  # a parameter with this name takes all the keys that no other does
USUAL_MEANINGS = {
    "symbol": "A listed symbol.",
    "session": "The client's SenderCompID, as `sessions` lists it.",
    "venue": "An away venue's name, as `venues` lists it.",
    "order": "Its OrderID (37): the first column of `orders`.",
    "trade": "Its number: the first column of `trades`.",
    "fill": "Its number: the first column of `away-fills`.",
    "limit": "The most rows to show.",
    "seconds": "How long it lasts, on the exchange's clock.",
    "own_motion": "Rule without a party's request for a review.",
}


class NotFound(UserError):
    pass


class Conflict(UserError):
    """The request is well formed, but not possible now."""


@dataclass
class Operation:
    verb: str
    method: str
    path: str
    handler: Callable[..., Any]
    parameters: list[inspect.Parameter]  # those before a * are positional in `ctl`
    request: type[msgspec.Struct]
    changes: type | None  # the table whose keys `changes` takes
    summary: str
    meanings: dict[str, str]  # of the parameters, and of `changes`
    examples: list[str]  # the words after `roundlot ctl`

    @property
    def path_names(self) -> list[str]:
        return re.findall(r"\{(\w+)\}", self.path)


OPERATIONS: dict[str, Operation] = {}


def operation(method: str, path: str, changes: type | None = None) -> Callable[[Handler], Handler]:
    """The handler's name is the verb. It takes the exchange, then the request's fields.

    Its docstring is the help: a summary, a line `name: meaning` for each field that is not in USUAL_MEANINGS, and lines
    `Example: arguments`. A field's name in backticks, there or in an error, is shown as `ctl` spells it.
    """

    def register(handler: Handler) -> Handler:
        verb, hints = handler.__name__.replace("_", "-"), get_type_hints(handler, include_extras=True)
        parameters = [p for p in list(inspect.signature(handler).parameters.values())[1:] if p.name != CHANGES]
        fields = [(p.name, hints[p.name], msgspec.NODEFAULT if p.default is p.empty else p.default) for p in parameters]
        request = msgspec.defstruct(handler.__name__, fields, kw_only=True, forbid_unknown_fields=True)
        summary, _, rest = (inspect.getdoc(handler) or "").partition("\n\n")
        lines = [line.partition(": ")[::2] for line in rest.splitlines()]
        names = [*request.__struct_fields__, *[CHANGES] * bool(changes)]
        meanings = {name: (USUAL_MEANINGS | dict(lines)).get(name, "") for name in names}
        examples = [f"{verb} {words}" for key, words in lines if key == "Example"] or [verb]
        OPERATIONS[verb] = Operation(
            verb, method, path, handler, parameters, request, changes, summary, meanings, examples
        )
        return handler

    return register


def found(things: Mapping[str, T], name: str, what: str) -> T:
    if name not in things:
        raise NotFound(f"unknown {what} {name}")
    return things[name]


def millionths(value: Decimal | None, key: str, most: int = MAX_PRICE) -> int:
    try:
        return setup.price(value, key, most)
    except ValueError as error:
        raise UserError(str(error)) from None
