"""FIX tags and message types go by their names, and only the encoder spells SOH."""

import ast
import re
from pathlib import Path

import pytest

from gateways.fix import encode, msg_types, tags
from gateways.fix.dictionary import FIX44, extended, field_specs

SOURCE = Path(__file__).parents[2] / "gateways"
MAY_SPELL_SOH = ("fix/encode.py", "fix/decoding.py")
SPELL_TAGS_AS_USERS_DO = ("settings/schema.py", "settings/venues.py", "settings/answers.py")

# Functions and methods whose whole-number arguments are tags, and those that take a tag at one position.
TAKE_TAGS = {"text", "number", "has", "entries", "echo", "label", "meaning", "value_of", "short_text", "_text"}
TAG_POSITIONS = {"field": 0, "group": 0, "prefix": 0, "next_prefix": 0, "coded": 0, "Field": 0, "Term": 0, "reject": 2}
KEYED_BY_TAG = re.compile(r"entry|leg|header|values|.*\.position|meanings\(\)")
TAG_VARIABLE = re.compile(r"(.*[._])?tag")
TAG_CONSTANT = re.compile(r"(\w+_)?TAGS")
TAG_IN_TEXT = re.compile(r"(^|[|\x01])\d+=")


def names_in(module):
    return {name: value for name, value in vars(module).items() if name[0].isupper() and name != "Final"}


def modules():
    paths = (path.relative_to(SOURCE) for path in sorted(SOURCE.rglob("*.py")))
    return {str(path): (SOURCE / path).read_text() for path in paths}


def literals(tree):
    """Each string or bytes literal, f-strings' fixed parts included, and its line."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
            yield node.lineno, node.value if isinstance(node.value, str) else node.value.decode("latin-1")


def members(node):
    return node.elts if isinstance(node, ast.Tuple | ast.List | ast.Set) else [node]


def tag_places(node):
    """The expressions directly under this node that stand for a tag."""
    if isinstance(node, ast.Call):
        owner, _, name = ast.unparse(node.func).rpartition(".")
        if name in TAKE_TAGS:
            yield from node.args
        elif name in TAG_POSITIONS:
            yield from node.args[TAG_POSITIONS[name] :][:1]
        elif name == "get" and KEYED_BY_TAG.fullmatch(owner):
            yield node.args[0]
        elif name in ("fields", "pairs", "send"):
            for argument in node.args:
                yield from getattr(argument, "keys", [])
                yield from (pair.elts[0] for pair in getattr(argument, "elts", []) if isinstance(pair, ast.Tuple))
    elif isinstance(node, ast.Subscript) and KEYED_BY_TAG.fullmatch(ast.unparse(node.value)):
        yield node.slice
    elif isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Eq | ast.NotEq | ast.In | ast.NotIn):
        if TAG_VARIABLE.fullmatch(ast.unparse(node.left)):
            yield from members(node.comparators[0])
        elif KEYED_BY_TAG.fullmatch(ast.unparse(node.comparators[0])):
            yield node.left
    elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value is not None:
        target = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
        if TAG_CONSTANT.fullmatch(ast.unparse(target)) and not isinstance(node.value, ast.Constant):
            yield from ast.walk(node.value)


def msg_type_places(node):
    if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(".send"):
        yield from node.args[:1]
    elif isinstance(node, ast.Compare) and ast.unparse(node.left).endswith(".type"):
        yield from members(node.comparators[0])


def bare_lines(source):
    """The lines that have a tag or a message type as a literal."""
    tree = ast.parse(source)
    lines = {line for line, text in literals(tree) if TAG_IN_TEXT.search(text)}
    for node in ast.walk(tree):
        for kind, places in ((int, tag_places(node)), (str, msg_type_places(node))):
            lines |= {each.lineno for each in places if isinstance(each, ast.Constant) and type(each.value) is kind}
    return sorted(lines)


def soh_lines(source):
    return [line for line, text in literals(ast.parse(source)) if "\x01" in text or r"\x01" in text]


def test_each_tag_has_its_name_in_the_dictionary():
    named = names_in(tags)
    assert named == {field_specs()[tag].name: tag for tag in named.values()}


def test_each_message_type_has_its_name_in_the_dictionary():
    standard = {spec.name: msg_type for msg_type, spec in extended(FIX44).messages.items()}
    assert names_in(msg_types) == standard | {"VenueControl": "U1"}


def test_no_tag_or_message_type_is_bare():
    sources = {name: source for name, source in modules().items() if name not in SPELL_TAGS_AS_USERS_DO}
    assert [f"{name}:{line}" for name, source in sources.items() for line in bare_lines(source)] == []


def test_only_the_encoding_modules_spell_soh():
    others = {name: source for name, source in modules().items() if name not in MAY_SPELL_SOH}
    assert [f"{name}:{line}" for name, source in others.items() for line in soh_lines(source)] == []


@pytest.mark.parametrize(
    "source",
    [
        "message.text(11)",
        "echo(request, tags.Symbol, 54)",
        "session.reject(message, faults.MISSING_TAG, 55)",
        "encode.field(58, why)",
        "encode.fields({55: symbol})",
        "peer.send(kind, [(112, token)])",
        "entry[269]",
        "entry.get(270)",
        "270 in entry",
        "field.tag == 126",
        "tag in (11, 41)",
        "SECRET_TAGS: Final = frozenset((554,))",
        'f"11={name}{SOH}"',
        'f"{SOH}150=8"',
        'session.send("8", fields)',
        'message.type in ("3", "j")',
    ],
)
def test_the_common_shapes_of_a_bare_tag_are_found(source):
    assert bare_lines(source) == [1]


@pytest.mark.parametrize("source", [r'"\x01"', r'b"\001"', r'f"{value}\x01"', r'r"[^\x01]"'])
def test_the_spellings_of_soh_are_found(source):
    assert soh_lines(source) == [1]


def test_fields_keep_their_order_and_only_none_is_left_out():
    assert encode.fields({tags.Symbol: "ACME", tags.Price: None, tags.CumQty: 0}) == "55=ACME\x0114=0\x01"
    assert encode.pairs([(tags.Side, 1), (tags.Side, 2)]) == "54=1\x0154=2\x01"
    assert encode.group(tags.NoRelatedSym, [encode.field(tags.Symbol, "A")]) == "146=1\x0155=A\x01"
