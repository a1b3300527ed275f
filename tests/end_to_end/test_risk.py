"""Risk limits and self-trade prevention."""

import pytest


def sessions(risk="", firm_risk="", more=""):
    return (
        f'[[firms]]\nname = "BANK"\nrisk = {{ {firm_risk} }}\n[[firms]]\nname = "FUND"\nsponsor = "BANK"\n'
        f'[[sessions]]\ncomp_id = "A"\nfirm = "BANK"\nrisk = {{ {risk} }}\n{more}\n'
        '[[sessions]]\ncomp_id = "A2"\nfirm = "BANK"\n[[sessions]]\ncomp_id = "F"\nfirm = "FUND"\n'
        '[[sessions]]\ncomp_id = "B"\n'
    )


@pytest.mark.parametrize(
    ("risk", "passes", "fails", "text"),
    [
        ("max_order_shares = 500", (500, "49.00"), (501, "49.00"), "one order's size: 500 for session A"),
        ("max_order_value = 5000", (100, "50.00"), (100, "50.01"), "one order's value: 5000.00"),
        ("max_order_value = 5000", (100, "1.00"), (101, None), "one order's value"),
        ("price_collar_percent = 2.5", (100, "51.25"), (100, "51.26"), "2.50% from 50.00"),
    ],
)
def test_limits_on_one_order_hold_for_replaces_too(start, risk, passes, fails, text):
    client = start(sessions(risk)).client()
    client.order("ok", "buy", *passes)
    client.order("no", "buy", *fails)
    client.replace("nor", "ok", "buy", *fails)
    assert all(text in refusal[58] for refusal in client.expect("150=0", "150=8", "35=9")[1:])


def test_a_firms_open_orders_count_all_its_sessions_and_those_it_sponsors(start):
    market = start(sessions(firm_risk="max_open_orders = 2"))
    clients = [market.client(name) for name in ("A", "F", "A2", "B")]
    for client, answer in zip(clients, ("150=0", "150=0", "150=8|103=3", "150=0"), strict=True):
        client.order("x", "buy", 100, "49.00")
        client.expect(answer)


def test_exposure_counts_fills_survives_a_restart_and_starts_again_each_day(start):
    market = start(sessions("max_gross_exposure = 10000"))
    client, other = market.client(), market.client("B")
    other.order("s", "sell", 100, "50.00")
    other.drain()
    client.order("fills", "buy", 100, "50.00")
    client.order("rests", "buy", 100, "40.00")
    client.drain()
    client = market.restart().client()
    client.order("no", "sell", 20, "51.00")
    client.replace("less", "rests", "buy", 50, "40.00")
    client.order("yes", "sell", 20, "51.00")
    client.expect("150=8|103=3", "150=5", "150=0")
    market.wait(86_400)
    client.order("whole", "buy", 200, "50.00")
    client.expect("150=C", "150=C", "150=0")


def test_the_throttle_refuses_orders_but_never_cancels(start):
    market = start(sessions("max_orders_per_second = 2"))
    client = market.client()
    for name in "abc":
        client.order(name, "buy", 100, "49.00")
    client.cancel("d", "a", "buy")
    client.expect("150=0", "150=0", "150=8", "150=4")
    market.wait(1)
    client.order("e", "buy", 100, "49.00")
    client.expect("150=0")


@pytest.fixture
def crowded(start):
    """The firm's own 200 at the front, another's 100 behind."""
    market = start(sessions())
    for name, shares in (("A2", 200), ("B", 100)):
        client = market.client(name)
        client.order("s", "sell", shares, "50.00")
        client.drain()
    return market


@pytest.mark.parametrize(
    ("mode", "shares", "reports", "book"),
    [
        ("N", 300, ["150=4"], ([], [("50.00", 300)])),
        ("O", 300, ["32=100"], ([("50.00", 200)], [])),
        ("B", 300, ["150=4"], ([], [("50.00", 100)])),
        ("D", 300, ["150=D|38=100|378=5", "32=100|39=2"], ([], [])),
        ("D", 50, ["150=4"], ([], [("50.00", 250)])),
        ("D", 200, ["150=4"], ([], [("50.00", 100)])),
    ],
)
def test_self_trade_prevention(crowded, mode, shares, reports, book):
    client = crowded.client()
    client.order("b", "buy", shares, "50.00", f"7928={mode}")
    client.expect("150=0", *reports)
    assert crowded.book() == book


@pytest.mark.parametrize("mode", "NOBD")
def test_a_fill_or_kill_does_not_count_its_own_firms_shares(crowded, mode):
    client = crowded.client()
    client.order("b", "buy", 300, "50.00", f"7928={mode}|59=4")
    client.expect("150=0", "150=4|14=0")
    assert crowded.book() == ([], [("50.00", 300)])


def test_a_session_can_have_prevention_by_default(start):
    client = start(sessions(more='self_trade_prevention = "cancel_oldest"')).client()
    client.order("s", "sell", 100, "50.00")
    client.order("b", "buy", 100, "50.00")
    client.expect("150=0", "150=0", "11=s|150=4|58=self-trade prevention")
