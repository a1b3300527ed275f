"""The fuzzer's quick part. `make fuzz` is the long run."""

import pytest
from support.memory import World

from gateways.fix.dictionary import SESSION_TYPES

from . import messages
from .run import MARKETS, fuzz

pytestmark = pytest.mark.slow

SHARE = 0.02


@pytest.mark.parametrize("seed", range(MARKETS))
def test_the_exchange_survives_odd_values(seed):
    counts = fuzz(seed, SHARE)
    assert counts["fields"] > 40 and counts["keys"] > 3 and counts["restarts"] == 4


def test_there_is_an_example_of_each_message_that_the_exchange_takes(tmp_path):
    gateway = World(tmp_path).exchange.gateway
    taken = {"D", "F", "G", "8", "B", *SESSION_TYPES, *gateway._trading_handlers, *gateway._query_handlers}
    assert {text.split()[0] for text in messages.SESSION + messages.CLIENTS + messages.WIRES} | {"D"} == taken
