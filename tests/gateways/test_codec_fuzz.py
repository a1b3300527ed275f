"""Framing and parsing under seeded abuse, with simplefix as the second opinion on what is valid."""

import random

import pytest
import simplefix
from hypothesis import given
from hypothesis import strategies as st
from support.memory import World
from support.peers import stamp, terms, wrap

from gateways.fix.framing import Framer, checksum
from gateways.fix.parser import Parser

PARSER = Parser("FIX.4.4", False, False)
values = st.binary(min_size=1, max_size=300).filter(lambda value: b"\x01" not in value)
plain_fields = st.tuples(st.sampled_from((1, 11, 38, 44, 55, 58, 60, 5001, 9999)), values).map(lambda pair: [pair])
data_fields = st.binary(min_size=1, max_size=40).map(lambda data: [(95, str(len(data)).encode()), (96, data)])
bodies = st.lists(plain_fields | data_fields, max_size=12).map(lambda parts: [f for part in parts for f in part])


@given(st.lists(bodies, min_size=1, max_size=4), st.integers(1, 700))
def test_valid_messages_read_as_simplefix_wrote_them_however_they_are_split(messages, step):
    stream = b""
    for fields in messages:
        message = simplefix.FixMessage()
        for tag, value in [(8, "FIX.4.4"), (35, "D"), *fields]:
            message.append_pair(tag, value)
        stream += message.encode()
    framer, found = Framer(65_536), []
    for start in range(0, len(stream), step):
        framer.feed(stream[start : start + step])
        found += [PARSER.parse(body) for body in iter(framer.take, None)]
    assert not framer.garbled
    assert [[(f.tag, f.value.encode("latin-1")) for f in message.fields[1:]] for message in found] == messages


@given(st.binary(max_size=3000) | st.integers(0, 3000).map(lambda size: b"\xff" * size))
def test_the_checksum_is_the_sum_of_the_bytes(data):
    assert checksum(data) == sum(data) % 256


@given(st.lists(st.sampled_from([b"8=FIX", b".4.4", b"\x01", b"9=", b"5", b"35=", b"10=", b"x", b"000"]), max_size=30))
def test_the_framer_finds_its_feet_after_garbage(pieces):
    framer = Framer(1024)
    framer.feed(b"".join(pieces) + wrap("35=0|") * 60)
    bodies = list(iter(framer.take, None))
    assert framer.oversized or bodies[-1] == "35=0"


TEMPLATES = {
    "D": f"11=N|{terms('buy', 100, '50.00')}|59=0|18=h|7928=D|78=1|79=a",
    "G": f"11=N|41=0|{terms('buy', 200, '50.01')}",
    "F": f"11=N|41=0|55=ACME|54=1|60={stamp()}",
    "H": "11=0|55=ACME|54=1|790=s",
    "q": f"11=N|530=1|55=ACME|60={stamp()}",
    "AF": "584=m|585=7",
    "V": "262=N|263=1|264=2|265=1|267=2|269=0|269=2|146=1|55=ACME|207=NBBO",
    "x": "320=r|559=0|55=ACME",
    "c": "320=r|321=3",
    "e": "324=r|55=ACME|263=1",
    "g": "335=r|263=1",
    "2": "7=1|16=5",
    "1": "112=t",
    "3": "45=1",
}
ODD_VALUES = ["", "0", "-1", "1", "2", "Y", "9" * 30, "0.0000001", "1e9", " ", "\xff\x00", "=", "ACME", "x" * 500]


def mutate(rng, items):
    at = rng.randrange(len(items))
    tag, _, value = items[at].partition("=")
    other = rng.choice(rng.choice(list(TEMPLATES.values())).split("|"))
    choices = [[], [items[at]] * 2, [f"{tag}={rng.choice(ODD_VALUES)}"], [items[at], other], [f"{tag}9={value}"]]
    items[at : at + 1] = rng.choice(choices)


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4", "FIXT.1.1"])
def test_mutated_requests_never_raise_and_every_answer_is_well_formed(tmp_path, version):
    rng, world = random.Random(version), World(tmp_path)
    client, accepted = world.client("A", version), 0
    for number in range(4000):
        kind, template = rng.choice(list(TEMPLATES.items()))
        items = template.replace("=N", f"={number}").split("|")
        for _ in range(rng.randrange(3)):
            if items:
                mutate(rng, items)
        head = f"35={kind}|49=A|56=ROUNDLOT|34={client.seq}|52={stamp()}"
        client.write(wrap("|".join([head, *items, ""]), version))
        client.seq += 1
        answers = client.drain()
        assert all(value for answer in answers for _, value in answer.pairs), answers
        accepted += sum(answer.shows("150=0") for answer in answers)
    assert not world.failures
    assert accepted > 50
