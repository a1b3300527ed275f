"""What a value must be, in words, for a person who has typed it or sent it."""

from msgspec import inspect

# What a pattern asks for, by a part of it.
PATTERNS = {
    ":[0-5]": 'a time with two digits for the hour, such as "09:30" or "16:00:00"',
    "[A-Z]{1,8}": "from 1 to 8 capital letters",
    "[A-Z][A-Z0-9.]": "an options root: up to 6 capitals, digits and dots",
    "[A-Za-z0-9": "a short name of letters, digits and hyphens",
    "[!-~]*": "printable ASCII without spaces",
    "[^\\x00]": "text of at most 256 characters",
    "[ -~]{0,64}": "printable ASCII, at most 64 characters",
}
PLAIN_TEXT = "printable ASCII, at most 64 characters, with no space at either end"
KINDS: dict[type[inspect.Type], str] = {
    inspect.BoolType: "true or false",
    inspect.DecimalType: 'a plain decimal such as "50.25"',
    inspect.DateType: "a date such as 2026-03-02",
    inspect.DateTimeType: "a time such as 2026-03-02T10:00:00-05:00",
}


def wanted(kind: inspect.Type) -> str:
    """Empty for a list, a table or free text."""
    if isinstance(kind, inspect.LiteralType):
        return f"one of {', '.join(map(str, kind.values))}"
    if isinstance(kind, inspect.IntType | inspect.FloatType):
        return ("a whole number" if isinstance(kind, inspect.IntType) else "a number") + _range(kind)
    if isinstance(kind, inspect.StrType) and kind.pattern:
        return text_like(kind.pattern)
    return KINDS.get(type(kind), "")


def text_like(pattern: str) -> str:
    return next((words for part, words in PATTERNS.items() if part in pattern), PLAIN_TEXT)


def _range(kind: inspect.IntType | inspect.FloatType) -> str:
    least, most = (None if bound is None else f"{bound:,}".removesuffix(".0") for bound in (kind.ge, kind.le))
    if least is not None:
        return f" from {least} to {most}" if most else f" of {least} or more"
    return (f" above {kind.gt:g}" if kind.gt is not None else "") + (f" up to {most}" if most else "")
