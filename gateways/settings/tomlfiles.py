"""Reads a TOML file into a typed structure. Every mistake is one line that names the key."""

import difflib
import re
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from gateways.settings.wanted import text_like, wanted
from gateways.support import textfiles
from gateways.support.errors import UserError

T = TypeVar("T")

LIST_KEYS = (
    "roles",
    "member_of",
    "allow",
    "add_order_types",
    "remove_order_types",
    "holidays",
    "now_recipients",
    "early_closes",
)
WORDS = {
    "`str`": "text in quotes",
    "`int`": "a whole number",
    "`float`": "a number",
    "`decimal`": "a decimal",
    "`bool`": "true or false",
    "`array`": "a list, or tables in [[double brackets]]",
    "`object`": "a table in [single brackets]",
    "`datetime`": "a time such as 2026-03-02T10:00:00-05:00",
}


def read(path: Path, kind: type[T]) -> T:
    return convert(document_in(path), kind, str(path))


def document_in(path: Path) -> dict[str, Any]:
    text = textfiles.read_text(path, legacy=True)
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path}: not valid TOML: {error}{_typography(text)}") from None
    except (ValueError, ArithmeticError, RecursionError):
        raise UserError(f"{path}: a number is far too long, or lists are nested far too deeply") from None
    if not _is_ascii(document):
        textfiles.read_text(path)  # raises unless it is Unicode: a guessed code page is safe only in comments
    return document


def convert(document: Any, kind: type[T], source: str, strict: bool = True) -> T:
    """Unless it is `strict`, a number or a flag may be text, as on a command line."""
    try:
        return msgspec.convert(document, kind, strict=strict)
    except msgspec.ValidationError as error:
        raise UserError(f"{source}: {_reword(str(error), kind, strict)}") from None


def from_words(words: list[str]) -> dict[str, Any]:
    """`a.b=1 roles=x,y` as nested tables. Raises ValueError."""
    document: dict[str, Any] = {}
    for word in words:
        key, equals, value = word.partition("=")
        if not equals:
            raise ValueError(f"expected key=value, not {word}")
        *tables, last = key.split(".")
        place = document
        for table in tables:
            if not isinstance(place := place.setdefault(table, {}), dict):
                raise ValueError(f"{table} is given twice")
        place[last] = [item for item in value.split(",") if item] if "," in value or last in LIST_KEYS else value
    return document


def _is_ascii(document: object) -> bool:
    return repr(document).isascii()


def _typography(text: str) -> str:
    if re.search(r'^[^#\n]*=[^#\n]*"(?:[A-Za-z]:|[\w.]+)?\\[^"\n]', text, re.MULTILINE):
        return "; a backslash in double quotes starts an escape, so write a Windows path with / or in single quotes"
    if re.search(r"^[^#\n]*= *\d\d?:\d\d *(#|$)", text, re.MULTILINE):
        return '; a time needs quotes, and two digits for the hour: "09:30"'
    odd = re.search(r"^[^#\n]*?([\u2018\u2019\u201c\u201d\u00a0])", text, re.MULTILINE)
    return "; the file has curly quotes or non-breaking spaces: retype them plainly" if odd else ""


def _reword(message: str, kind: type, strict: bool) -> str:
    problem, _, place = message.partition(" - at `$")
    steps = re.findall(r"\w+", place)
    expected = _type_at(inspect.type_info(kind), steps)
    where = " ".join(f"entry {int(step) + 1}" if step.isdigit() else step for step in steps)
    if found := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        keys = [field.name for field in expected.fields] if isinstance(expected, inspect.StructType) else []
        problem = f"unknown key {found[1]!r}{suggest(found[1], keys)}"
    elif found := re.fullmatch(r"Object missing required field `(.*)`", problem):
        problem = f"the key {found[1]} is required"
    elif not strict and steps and isinstance(expected, inspect.StructType | inspect.DictType):
        problem = f"has keys of its own: write {steps[-1]}.KEY=VALUE, or in JSON an object"
    elif "matching regex" in problem:
        problem = f"must be {text_like(problem)}"
    elif wanted(expected) and not (strict and ", got " in problem and not isinstance(expected, inspect.LiteralType)):
        problem = f"must be {wanted(expected)}"  # in a file, the cause is more often the quotes
    elif problem.startswith("Invalid decimal"):
        problem = 'must be a plain decimal such as "50.25"'
    else:
        problem = re.sub(r"`\w+`", lambda name: WORDS.get(name[0], name[0].strip("`")), problem.replace(" | null", ""))
        problem = problem[0].lower() + problem[1:]
    return f"{where}: {problem}" if where else problem


def suggest(word: str, choices: list[str]) -> str:
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower, 1)
    if close:
        return f"; did you mean {by_lower[close[0]]}?"
    return f"; the choices are {', '.join(choices)}" if 0 < len(choices) <= 25 else ""


def _type_at(info: inspect.Type, steps: list[str]) -> inspect.Type:
    for step in [*steps, None]:
        while isinstance(info, inspect.Metadata | inspect.UnionType):
            info = info.type if isinstance(info, inspect.Metadata) else info.types[0]
        if step is not None and isinstance(info, inspect.StructType):
            info = next((field.type for field in info.fields if field.name == step), info)
        elif step is not None and isinstance(info, inspect.ListType):
            info = info.item_type
    return info
