"""Records that are written field by field have the bytes that msgspec gives them."""

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exchange.model.packer import Packer

EDGES = [2**bits + step for bits in (7, 8, 16, 32, 62, 63) for step in (-1, 0)]
NUMBERS = st.sampled_from(EDGES) | st.integers(-(2**63), 2**64 - 1)
TEXTS = st.text(max_size=40) | st.text("abc", min_size=30, max_size=33)
FIELDS = NUMBERS | TEXTS | st.booleans() | st.none() | st.lists(TEXTS, max_size=17)


def write(packer, record):
    packer.begin(len(record))
    for field in record:
        {int: packer.number, str: packer.text, bool: packer.flag}.get(type(field), packer.texts)(field)


@given(st.lists(st.lists(FIELDS, max_size=15), max_size=18))
def test_any_records(records):
    packer = Packer()
    for record in records:
        write(packer, record)
    assert packer.packed() == msgspec.msgpack.encode(records)


@pytest.mark.parametrize("count", [15, 16, 65_535, 65_536])
def test_each_size_of_array(count):
    packer = Packer()
    for _ in range(count):
        packer.add(None)
    assert packer.packed() == msgspec.msgpack.encode([None] * count)


def test_a_record_that_cannot_be_stored_raises_and_can_be_retracted():
    packer = Packer()
    write(packer, [1, "kept"])
    packer.mark()
    with pytest.raises(OverflowError):
        write(packer, [2, 2**64])
    packer.retract()
    assert packer.packed() == msgspec.msgpack.encode([[1, "kept"]])
