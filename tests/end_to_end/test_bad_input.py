"""Nothing that one connection sends stops the server or touches another."""

import random

import pytest
from support.peers import check, stamp, wrap


@pytest.mark.parametrize(
    "data",
    [
        b"GET / HTTP/1.1\r\n\r\n",
        random.Random(1).randbytes(5000),
        b"8=FIX.4.4|9=5|35=A|10=000|" * 2,
        b"8=FIX.4.4\x019=99999999\x01",
        wrap(f"35=A|49=NOBODY|56=ROUNDLOT|34=1|52={stamp()}|98=0|108=30|"),
        wrap("35=A|49=B|56=ROUNDLOT|34=1|")[:-4] + b"000\x01",
        wrap("35=A|nonsense|"),
        wrap("35=|"),
    ],
    ids=range(8),
)
def test_a_bad_first_message_closes_only_its_own_connection(market, data):
    client, stranger = market.client(), market.connect()
    stranger.write(data)
    assert {message[35] for message in stranger.until_closed()} <= {"5"}
    client.order("x", "buy", 100, "49.00")
    client.expect("150=0")


def test_a_garbled_message_is_ignored_and_its_number_asked_for(market):
    client = market.client()
    client.write(b"junk" + client.build("0")[:-4] + b"999\x01")
    client.send("0")
    assert client.read().shows("35=2|7=2|16=0")


def test_an_oversized_message_gets_a_logout_at_once(market):
    client = market.client()
    client.write(b"8=FIX.4.4\x019=70000\x0135=D\x01" + b"x" * 30_000)
    check(client.until_closed(), "35=5|58=BodyLength 70000 is above the limit of 65536 bytes")
