"""What each FIX version allows, as it stands or with Roundlot's extensions."""

from copy import copy
from functools import cache
from typing import Final, NamedTuple

from gateways.fix import msg_types, tags
from gateways.fix.notation import Block, expand, members, statements

FIX42: Final = "FIX.4.2"
FIX44: Final = "FIX.4.4"
FIXT: Final = "FIXT.1.1"
TABLES: Final = {FIX42: "fix42", FIX44: "fix44", FIXT: "fix50sp2"}
VERSIONS: Final = {"4.2": FIX42, "4.4": FIX44, "5.0SP2": FIXT}  # as users write them
SESSION_TYPES: Final = frozenset(
    (
        msg_types.Heartbeat,
        msg_types.TestRequest,
        msg_types.ResendRequest,
        msg_types.Reject,
        msg_types.SequenceReset,
        msg_types.Logout,
        msg_types.Logon,
    )
)


class FieldSpec(NamedTuple):
    name: str
    format: str


class MessageSpec(NamedTuple):
    name: str
    body: Block


@cache
def field_specs() -> dict[int, FieldSpec]:
    lines = statements("fields")["fields"] + statements("extensions")["fields"]
    parts = (word.split(":") for line in lines for word in line)
    return {int(tag): FieldSpec(name, kind) for tag, name, kind in parts}


@cache
def meanings() -> dict[int, dict[str, str]]:
    """The name of each common code, by tag."""
    lines = statements("meanings")["means"]
    named = {int(tag): dict(word.split(":") for word in words) for tag, *words in lines}
    return named | {tags.MsgType: {msg_type: spec.name for msg_type, spec in extended(FIX44).messages.items()}}


def name_of(tag: int, value: str) -> str:
    """A coded value in words, or else as it is."""
    return meanings().get(tag, {}).get(value, value)


def label(tag: int) -> str:
    """`Price (44)`"""
    spec = field_specs().get(tag)
    return f"{spec.name} ({tag})" if spec else f"tag {tag}"


class Dictionary:
    def __init__(self, version: str) -> None:
        table = statements(TABLES[version])
        blocks = {words[0]: words[1:] for words in table.get("block", [])}
        self.version = version
        self.tags = {int(tag) for tag in expand(table["tags"][0], "-")}
        self.types = set(table["types"][0])
        self.header = members(table["header"][0], blocks)
        self.trailer = members(table["trailer"][0], blocks)
        self.messages = {words[0]: MessageSpec(words[1], members(words[2:], blocks)) for words in table["message"]}
        self.codes = {int(words[0]): set(expand(words[1:], "..")) for words in table["codes"]}

    def for_type(self, msg_type: str) -> "Dictionary":
        """Under FIXT, a session message may have only the transport's tags."""
        if self.version != FIXT or msg_type not in SESSION_TYPES:
            return self
        transport = copy(self)
        blocks = [self.header, self.trailer, *(self.messages[kind].body for kind in SESSION_TYPES)]
        transport.tags = set().union(*map(all_tags, blocks))
        return transport

    def allows(self, tag: int, value: str) -> bool:
        return value in self.codes.get(tag, (value,))


@cache
def standard(version: str) -> Dictionary:
    return Dictionary(version)


@cache
def extended(version: str) -> Dictionary:
    dictionary, table, fix44 = Dictionary(version), statements("extensions"), Dictionary(FIX44)
    for msg_type in table["borrow"][0]:
        dictionary.messages.setdefault(msg_type, fix44.messages[msg_type])
        dictionary.types.add(msg_type)
    for msg_type, *words in table["add"]:
        body = dictionary.messages[msg_type].body
        body.update({tag: member for tag, member in members(words, {}).items() if tag not in body})
    for msg_type, *words in table["optional"]:
        body = dictionary.messages[msg_type].body
        body.update({tag: member for tag, member in members(words, {}).items() if tag in body})
    for spec in dictionary.messages.values():
        for tag in all_tags(spec.body) - dictionary.tags:
            dictionary.tags.add(tag)
            if tag in fix44.codes:
                dictionary.codes[tag] = fix44.codes[tag]
    for number, *words in table["codes"]:
        dictionary.codes.setdefault(int(number), set()).update(expand(words, ".."))
    for number in table["uncoded"][0]:
        dictionary.codes.pop(int(number), None)
    return dictionary


def all_tags(block: Block) -> set[int]:
    return set(block).union(*(all_tags(member.group) for member in block.values() if member.group))
