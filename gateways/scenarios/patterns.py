"""Fields as a scenario writes them: by name or number, with codes in words."""

import re
import shlex
from collections import Counter
from functools import cache
from typing import NamedTuple

from gateways.fix import tags
from gateways.fix.dictionary import field_specs, meanings
from gateways.fix.fields import DECIMAL, FORMATS
from gateways.fix.message import SECRET_TAGS
from gateways.scripting.peer import Fields, value_of
from gateways.scripting.trader import number
from gateways.settings.tomlfiles import suggest

OLD_NAMES = {
    "LastShares": tags.LastQty,
    "SettlmntTyp": tags.SettlType,
    "IDSource": tags.SecurityIDSource,
    "OpenClose": tags.PositionEffect,
}
UNSHOWN = (
    tags.BeginString,
    tags.BodyLength,
    tags.CheckSum,
    tags.MsgType,
    tags.SenderCompID,
    tags.SendingTime,
    tags.TargetCompID,
)


class Term(NamedTuple):
    tag: int
    contains: bool  # written with ~
    value: str


@cache
def _tags() -> dict[str, int]:
    return {spec.name: tag for tag, spec in field_specs().items()} | OLD_NAMES


def words_of(text: str) -> list[str]:
    """Split at spaces and at `|`, except inside double quotes."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace, lexer.whitespace_split, lexer.quotes, lexer.commenters, lexer.escape = " \t|", True, '"', "", ""
    try:
        return list(lexer)
    except ValueError:
        raise ValueError("a quotation mark is not closed") from None


def read_terms(text: str) -> list[Term]:
    terms = []
    for word in words_of(re.sub(r"(?<=\w) +([=~]) +", r"\1", text)):
        if not (found := re.fullmatch(r"(\w+)([=~])(.*)", word)):
            raise ValueError(f"expected Field=value, not {word}")
        tag = tag_named(found[1])
        terms.append(Term(tag, found[2] == "~", found[3] if found[2] == "~" else code_named(tag, found[3])))
    return terms


def tag_named(name: str) -> int:
    if name.isdecimal():
        return int(name)
    tag = next((tag for known, tag in _tags().items() if known.lower() == name.lower()), None)
    if tag is None:
        raise ValueError(f"unknown field {name}{suggest(name, list(_tags()))}")
    return tag


def code_named(tag: int, value: str) -> str:
    """`buy` for Side is `1`. A list may be written with commas."""
    codes = {name.lower(): code for code, name in meanings().get(tag, {}).items()}
    if not codes or value[:1] in ("?", "$"):
        return value
    words = value.replace(",", " ").split()
    for word in words:
        if len(word) > 2 and not word.isdecimal() and _spelt(word) not in codes:
            raise ValueError(f"unknown {name_of(tag)} {word}{suggest(word, list(meanings()[tag].values()))}")
    return " ".join(codes.get(_spelt(word), word) for word in words)


def _spelt(word: str) -> str:
    return word.lower().replace("cancelled", "canceled")


def name_of(tag: int) -> str:
    return field_specs()[tag].name if tag in field_specs() else str(tag)


def show_value(tag: int, value: str) -> str:
    return "***" if tag in SECRET_TAGS else meanings().get(tag, {}).get(value, value)


def show(message: Fields) -> str:
    shown = (f"{name_of(tag)}={show_value(tag, value)}" for tag, value in message if tag not in UNSHOWN)
    return " ".join([show_value(tags.MsgType, value_of(message, tags.MsgType)), *shown])


def paired(terms: list[Term], message: Fields) -> list[tuple[Term, str]]:
    """A tag's second mention goes with its second use in the message, and so on."""
    uses: Counter[int] = Counter()
    pairs = []
    for term in terms:
        values = [value for tag, value in message if tag == term.tag]
        pairs.append((term, values[uses[term.tag]] if uses[term.tag] < len(values) else ""))
        uses[term.tag] += 1
    return pairs


def satisfies(term: Term, value: str) -> bool:
    if term.contains:
        return term.value.lower() in value.lower()
    if term.value == "*" or term.value.startswith("?"):
        return bool(value)
    if term.tag == tags.ExecType and term.value == "F":
        return value in ("F", "1", "2")  # FIX 4.2's words for a trade
    numeric = term.tag in field_specs() and FORMATS.get(field_specs()[term.tag].format) == DECIMAL
    return value == term.value or (numeric and number(value) is not None and number(value) == number(term.value))


def side_by_side(pairs: list[tuple[Term, str]], good: list[bool]) -> str:
    rows = [("", "field", "expected", "received")]
    for (term, value), is_good in zip(pairs, good, strict=True):
        wanted = f"~{term.value}" if term.contains else show_value(term.tag, term.value)
        rows.append(
            ("" if is_good else ">", name_of(term.tag), wanted or "(absent)", show_value(term.tag, value) or "(absent)")
        )
    widths = [max(len(row[column]) for row in rows) for column in range(4)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
