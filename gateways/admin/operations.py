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

    @property
    def summary(self) -> str:
        return inspect.getdoc(self.handler) or ""

    @property
    def path_names(self) -> list[str]:
        return re.findall(r"\{(\w+)\}", self.path)


OPERATIONS: dict[str, Operation] = {}


def operation(method: str, path: str, changes: type | None = None) -> Callable[[Handler], Handler]:
    """The handler's name is the verb. It takes the exchange, then the request's fields."""

    def register(handler: Handler) -> Handler:
        verb, hints = handler.__name__.replace("_", "-"), get_type_hints(handler, include_extras=True)
        parameters = [p for p in list(inspect.signature(handler).parameters.values())[1:] if p.name != CHANGES]
        fields = [(p.name, hints[p.name], msgspec.NODEFAULT if p.default is p.empty else p.default) for p in parameters]
        request = msgspec.defstruct(handler.__name__, fields, kw_only=True, forbid_unknown_fields=True)
        OPERATIONS[verb] = Operation(verb, method, path, handler, parameters, request, changes)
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
