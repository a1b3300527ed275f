"""Reads the tables in spec/, which hold the facts of the FIX specification that Roundlot needs.

A statement is a keyword and its words; an indented line continues it.

    fields 44:Price:price      tag, name and format
    tags 1-100 102             every tag that the version defines
    types 0 1 A D              every MsgType that it defines
    header, trailer MEMBERS
    message TYPE NAME MEMBERS
    block NAME MEMBERS         a component that messages share
    codes TAG 1..3 A B         the values that a field may take
    means TAG 1:buy 2:sell     what its values mean
    borrow TYPES               (extensions) messages taken from FIX 4.4 where a version lacks them
    add TYPE MEMBERS           (extensions) more fields for a message
    optional TYPE TAGS         (extensions) required fields that a message may leave out
    uncoded TAGS               (extensions) fields that may have any value

A member is a tag or a block's name, with `!` if required. `78(79 80)` is a repeating group.
"""

import re
from collections.abc import Iterator
from functools import cache
from importlib.resources import files


class Member:
    def __init__(self, tag: int, required: bool, group: "Block | None" = None) -> None:
        self.tag = tag
        self.required = required
        self.group = group


Block = dict[int, Member]  # in the specification's order


@cache
def statements(table: str) -> dict[str, list[list[str]]]:
    """The words of each statement in a table, by keyword."""
    text = (files("gateways.fix") / "spec" / f"{table}.txt").read_text("ascii")
    found: dict[str, list[list[str]]] = {}
    for line in text.replace("\n    ", " ").splitlines():
        if line and not line.startswith("#"):
            keyword, *words = line.split()
            found.setdefault(keyword, []).append(words)
    return found


def expand(words: list[str], dash: str) -> list[str]:
    """Write out ranges such as `1-3`."""
    values: list[str] = []
    for word in words:
        low, found, high = word.partition(dash)
        values.extend(map(str, range(int(low), int(high) + 1)) if found else [word])
    return values


def members(words: list[str], blocks: dict[str, list[str]]) -> Block:
    return _members(iter(re.findall(r"\w+!?\(?|\)", " ".join(words))), blocks)


def _members(tokens: Iterator[str], blocks: dict[str, list[str]]) -> Block:
    block: Block = {}
    for token in tokens:
        if token == ")":
            break
        name, required = token.rstrip("!("), "!" in token
        if name in blocks:
            for tag, member in members(blocks[name], blocks).items():
                block[tag] = Member(tag, member.required and required, member.group)
        else:
            block[int(name)] = Member(int(name), required, _members(tokens, blocks) if token[-1] == "(" else None)
    return block
