"""Finds FIX messages in the lines of any log, and describes them for a person."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import simplefix

from gateways.fix import tags
from gateways.fix.dictionary import field_specs, meanings
from gateways.fix.encode import SOH
from gateways.fix.framing import NEXT_CHECK_SUM, RAW_TRAILERS, checksum
from gateways.fix.message import SECRET_TAGS
from gateways.support.textfiles import printable

# Logs write SOH in many ways. The separator after BeginString shows which this one uses.
START = re.compile(rf"{tags.BeginString}=FIXT?\.\d\.\d(\x01|\||\^A|<SOH>|\\x01|\\u0001|\\001|\u2401|;)")


class Found(NamedTuple):
    prefix: str
    fields: list[tuple[int, str]]
    problem: str


def messages_in(line: str) -> Iterator[Found]:
    starts, prefix_from = list(START.finditer(line)), 0
    for start, following in zip(starts, [*starts[1:], None], strict=False):
        text = line[start.start() : following.start() if following else None]
        trailer = re.search(rf"{re.escape(start[1])}{tags.CheckSum}=\d+({re.escape(start[1])})?", text)
        text = text[: trailer.end()] if trailer else text.rstrip()
        raw = (text.replace(start[1], SOH).removesuffix(SOH) + SOH).encode(errors="surrogateescape")
        yield _read(line[prefix_from : start.start()].strip(), raw, trailer is not None)
        prefix_from = start.start() + len(text)


def describe(found: Found) -> str:
    values = dict(reversed(found.fields))
    kind = meaning(tags.MsgType, values.get(tags.MsgType, "")) or "Message"
    title = f"{kind}  {values.get(tags.SenderCompID, '?')} -> {values.get(tags.TargetCompID, '?')}"
    lines = [f"{found.prefix}  {title}".strip()]
    for tag, value in found.fields:
        name = field_specs()[tag].name if tag in field_specs() else ""
        shown = "***" if tag in SECRET_TAGS else value
        lines.append(f"  {tag:>5} {name:<22} {shown}" + (f"  ({words})" if (words := meaning(tag, value)) else ""))
    if found.problem:
        lines.append(f"  ! {found.problem}")
    return "\n".join(map(printable, lines))


def meaning(tag: int, value: str) -> str:
    names = meanings().get(tag, {})
    return ", ".join(names[code].replace("_", " ") for code in value.split() if code in names)


def _read(prefix: str, raw: bytes, has_trailer: bool) -> Found:
    parser = simplefix.FixParser(allow_empty_values=True)
    parser.append_buffer(raw if has_trailer else raw + RAW_TRAILERS[0])
    try:
        pairs = list(parser.get_message() or ())
    except (simplefix.errors.ParsingError, ValueError):
        pairs = []
    if not pairs:
        items = (item.partition("=") for item in raw.decode(errors="replace").split(SOH))
        fields = [(int(tag), value) for tag, _, value in items if tag.isdecimal() and len(tag) < 10]
        return Found(prefix, fields, "garbled: some of it is not tag=value")
    fields = [(int(tag), _text(value)) for tag, value in (pairs if has_trailer else pairs[:-1])]
    return Found(prefix, fields, _framing_problem(raw, dict(fields)) if has_trailer else "")


def _text(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")


def _framing_problem(raw: bytes, values: dict[int, str]) -> str:
    counted = raw[: raw.rindex(NEXT_CHECK_SUM.encode()) + 1]
    length = str(len(counted.split(SOH.encode(), 2)[-1]))
    if values.get(tags.BodyLength, length).lstrip("0") != length:
        return f"BodyLength should be {length}"
    return (
        "" if values.get(tags.CheckSum) == f"{checksum(counted):03d}" else f"CheckSum should be {checksum(counted):03d}"
    )
