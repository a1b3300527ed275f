"""Finds FIX messages in the lines of any log, and describes them for a person."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import simplefix

from gateways.fix import tags
from gateways.fix.dictionary import field_specs, meanings
from gateways.fix.encode import SOH
from gateways.fix.framing import NEXT_CHECK_SUM, RAW_TRAILERS, checksum
from gateways.fix.message import SECRET_TAGS
from gateways.support.textfiles import printable

BARE_START = rf"{tags.BeginString}=FIXT?\.\d\.\d(\x01|\||\^A|;)"
BEGINS = re.compile(rf"{tags.BeginString}=FIXT?\.\d\.\d")
MOST_LINES = 1000  # of one message
# Logs write SOH in many ways. The separator after BeginString shows which this one uses.
START = re.compile(rf"{tags.BeginString}=FIXT?\.\d\.\d(\x01|[^\d=][^=]{{0,11}}?)(?=(?:9|35|34|49)=)|{BARE_START}")
NO_TRAILER = "it has no CheckSum (10), so it may have been cut short"


class Found(NamedTuple):
    prefix: str
    fields: list[tuple[int, str]]
    problem: str


def messages_in(lines: Iterable[str]) -> Iterator[Found]:
    """A message may span lines: a field can hold a line end, and a line end can be the separator."""
    held: list[str] = []
    for line in lines:
        if held and (BEGINS.search(line) or len(held) >= MOST_LINES):
            yield from _in_text(held[0])
            held = []
        if held or BEGINS.search(line):
            held.append(line)
            if _is_whole(held):
                yield from _in_text("".join(held))
                held = []
    yield from _in_text(held[0] if held else "")


def _is_whole(lines: list[str]) -> bool:
    if f"{tags.CheckSum}=" not in lines[-1]:
        return False
    text = "".join(lines)
    starts = list(START.finditer(text))
    return not starts or f"{starts[-1][1] or starts[-1][2]}{tags.CheckSum}=" in text[starts[-1].start() :]


def _in_text(line: str) -> Iterator[Found]:
    starts, prefix_from = list(START.finditer(line)), 0
    for start, following in zip(starts, [*starts[1:], None], strict=False):
        text, written = line[start.start() : following.start() if following else None], start[1] or start[2]
        separator = re.escape(written)
        trailer = re.search(rf"{separator}{tags.CheckSum}=\d+(?:{separator})?", text)
        text = text[: trailer.end()] if trailer else text.rstrip()
        # A separator that can be typed may also be part of a value.
        fields = re.sub(rf"{separator}(?=\d+=)", SOH, text.removesuffix(written).removesuffix(written.rstrip()))
        raw = (fields + SOH).encode(errors="surrogateescape")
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
        items = [item.partition("=") for item in raw.decode(errors="replace").split(SOH) if item]
        fields = [(int(tag), value) for tag, equals, value in items if equals and _is_tag(tag)]
        others = ["".join(item)[:80] for item in items if not (item[1] and _is_tag(item[0]))]
        return Found(prefix, fields, f"garbled: some of it is not tag=value{': ' * bool(others)}{', '.join(others)}")
    fields = [(int(tag), _text(value)) for tag, value in (pairs if has_trailer else pairs[:-1])]
    if has_trailer:
        return Found(prefix, fields, _framing_problem(raw, dict(fields)))
    # Some logs, ours among them, leave out both BodyLength and CheckSum.
    is_unframed = len(fields) > 1 and fields[1][0] != tags.BodyLength
    return Found(prefix, fields, "" if is_unframed else NO_TRAILER)


def _is_tag(text: str) -> bool:
    return text.isdecimal() and len(text) < 10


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
