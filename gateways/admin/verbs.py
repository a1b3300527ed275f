"""From the words of `roundlot ctl` to an HTTP request. Errors name each argument as it is typed."""

import argparse
import re
from typing import Any, NoReturn
from urllib.parse import quote, urlencode

from gateways.admin.catalogue import OPERATIONS
from gateways.admin.operations import CHANGES, Operation
from gateways.settings import tomlfiles
from gateways.support.errors import UserError

SPELLINGS = {CHANGES: "KEY=VALUE", "to": "TIME", "then": "STEPS", "containing": "TEXT", "client_id": "CLORDID"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        message = message.replace("the following arguments are required:", "missing")
        message = message.replace("unrecognized arguments:", "it does not take")
        message = re.sub(r"argument (\S+): expected one argument", r"\1 needs a value", message)
        raise UserError(f"{message}. See roundlot ctl {self.prog} --help")


def operation_named(verb: str) -> Operation:
    if verb not in OPERATIONS:
        hint = tomlfiles.suggest(verb, list(OPERATIONS)) or "; roundlot ctl --help lists them"
        raise UserError(f"unknown verb {verb}{hint}")
    return OPERATIONS[verb]


def spellings(operation: Operation) -> dict[str, str]:
    """Each field of the request, as `--an-option` or as `AN_ARGUMENT`."""
    return {
        p.name: f"--{p.name.replace('_', '-')}" if p.kind is p.KEYWORD_ONLY else SPELLINGS.get(p.name, p.name.upper())
        for p in operation.parameters
    }


def as_typed(operation: Operation, text: str) -> str:
    """Spell the fields that a text names, at its start or in backticks, as the command line does."""
    names = spellings(operation)
    text = re.sub(
        r"\A(\w+): ", lambda found: f"{names.get(found[1], found[1])}: ", text.removeprefix("bad request body: ")
    )
    return re.sub(r"`(\w+)`", lambda found: names.get(found[1], found[0]), text)


def arguments_of(words: list[str]) -> dict[str, Any]:
    operation = operation_named(words[0])
    for word in words:
        if re.search("[\ud800-\udfff]", word):  # how Python holds an argument's bytes that it cannot decode
            raise UserError(f"{word!a} is not UTF-8")
    if operation.verb == "clock" and len(words) == 3 and re.fullmatch(r"[\d-]{10} \d.*", " ".join(words[1:])):
        words = [words[0], " ".join(words[1:])]  # a date and a time, without quotes
    if any("percent" in name for name in operation.meanings):
        words = [word.removesuffix("%") if re.fullmatch(r"[-+]?[\d.]+%", word) else word for word in words]
    parsed = _parser(operation).parse_intermixed_args(words[1:])
    return {key: value for key, value in vars(parsed).items() if value is not None}


def request_for(words: list[str]) -> tuple[str, str, dict[str, Any] | None]:
    """The method, the path and the body."""
    given, operation = arguments_of(words), OPERATIONS[words[0]]
    changes = given.pop(CHANGES, [])
    _check(operation, given)
    try:
        given |= tomlfiles.from_words(changes)
    except ValueError as error:
        raise UserError(str(error)) from None
    path = re.sub(r"\{(\w+)\}", lambda found: quote(given.pop(found[1]), safe=""), operation.path)
    if operation.method == "GET":
        return "GET", f"{path}?{urlencode(given)}" if given else path, None
    return operation.method, path, given


def _check(operation: Operation, given: dict[str, Any]) -> None:
    for name in operation.path_names:
        if not given[name]:
            raise UserError(f"{spellings(operation)[name]}: must not be empty")
    try:
        tomlfiles.convert(given, operation.request, "", strict=False)
    except UserError as error:
        problem = str(error).removeprefix(": ")
        typed = given.get(problem.partition(":")[0])
        raise UserError(as_typed(operation, problem) + ("" if typed is None else f", not {typed!r}")) from None


def _parser(operation: Operation) -> _Parser:
    parser, names = _Parser(prog=operation.verb, add_help=False), spellings(operation)
    for parameter in operation.parameters:
        name, is_required = parameter.name, parameter.default is parameter.empty
        if parameter.kind is not parameter.KEYWORD_ONLY:
            parser.add_argument(name, metavar=names[name], nargs=None if is_required else "?")
        elif parameter.default is False:
            parser.add_argument(names[name], action="store_true", default=None)
        else:
            parser.add_argument(names[name])
    if operation.changes is not None:
        parser.add_argument(CHANGES, metavar=SPELLINGS[CHANGES], nargs="*", default=[])
    return parser
