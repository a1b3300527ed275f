"""The publisher's counts of subscriptions follow each request and cancel."""

from support.memory import World

from gateways.market_data.publisher import MAX_PER_SYMBOL


def answer(client, name, kind=1):
    client.send("V", f"262={name}|263={kind}|264=1|267=1|269=0|146=1|55=ACME")
    return [message[35] for message in client.drain()]


def test_a_cancelled_subscription_makes_room_for_another_of_that_session(tmp_path):
    world = World(tmp_path)
    client, other = world.client("A"), world.client("B")
    assert [answer(client, name) for name in range(MAX_PER_SYMBOL + 1)] == [["W"]] * MAX_PER_SYMBOL + [["Y"]]
    assert answer(other, 0) == ["W"]
    assert answer(client, 0, kind=2) == []
    assert [answer(client, name) for name in "xy"] == [["W"], ["Y"]]
