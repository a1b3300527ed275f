"""Status, mass cancel, reference data, cancel on disconnect and drop copies."""

import pytest
from support.peers import stamp

FIRMS = """
[[firms]]
name = "BANK"
[[firms]]
name = "FUND"
sponsor = "BANK"
[[firms]]
name = "OPEN"
sponsor = "BANK"
copy_to_sponsor = true
[[instruments]]
symbol = "BOLT"
round_lot = 10
""" + "".join(
    f'[[sessions]]\ncomp_id = "{name}"\nfirm = "{firm}"\n{more}\n'
    for name, firm, more in [
        ("A", "BANK", ""),
        ("B", "FUND", ""),
        ("C", "OPEN", "cancel_on_disconnect = true"),
        ("COPY", "BANK", "drop_copy = true"),
    ]
)


@pytest.fixture
def market(start):
    return start(FIRMS)


@pytest.fixture
def client(market):
    client = market.client()
    client.order("a", "buy", 100, "49.00")
    client.order("b", "sell", 100, "51.00")
    client.order("c", "buy", 100, "10.00", symbol="BOLT")
    client.drain()
    return client


def test_order_status(market, client):
    other = market.client("B", "FIX.4.2")
    other.order("s", "sell", 100, "49.00")
    other.send("H", "11=s|55=ACME|54=2")
    other.send("H", "11=a|55=ACME|54=1")
    other.expect("150=0", "150=2", "20=3|39=2|14=100|17=0", "20=3|39=8|103=5")
    client.send("H", "11=b|55=ACME|54=2|790=why")
    client.expect("150=F", "150=I|39=0|151=100|790=why")


def test_mass_status(market, client):
    client.send("AF", "584=m|585=1|55=ACME")
    client.expect("150=I|11=a|584=m|911=2|912=N", "11=b|912=Y")
    other = market.client("B")
    other.send("AF", "584=m|585=7")
    other.expect("911=0|912=Y|39=8")


@pytest.mark.parametrize(
    ("scope", "names"), [("530=7", "abc"), ("530=1|55=ACME", "ab"), ("530=7|54=1", "ac"), ("530=1|55=BOLT|54=2", "")]
)
def test_mass_cancel(client, scope, names):
    client.send("q", f"11=m|{scope}|60={stamp()}")
    client.expect(f"35=r|11=m|533={len(names)}", *(f"150=4|11={name}" for name in names))


def test_mass_cancel_reaches_no_other_firm_and_refuses_what_it_cannot_do(market, client):
    other = market.client("B")
    other.send("q", f"11=m|530=7|60={stamp()}")
    other.send("q", f"11=m|530=1|55=NOPE|60={stamp()}")
    other.send("F", f"11=m|41=a|37=1|55=ACME|54=1|60={stamp()}")
    other.expect("35=r|533=0", "35=r|531=0|532=1", "35=9|102=1")
    client.expect()


def test_reference_data(market, client):
    client.send("x", "320=r|559=4")
    client.send("x", "320=r|559=0|55=NOPE")
    client.send("e", "324=s|55=BOLT|263=0")
    client.send("g", "335=t|263=0")
    listing, *_ = client.expect("35=y|560=0|393=2|893=Y", "35=y|560=2", "35=f|326=17", "35=h|340=2")
    assert listing.entries(55) == [{55: "ACME", 561: "100"}, {55: "BOLT", 561: "10"}]
    old = market.client("B", "FIX.4.2")
    old.send("c", "320=r|321=3")
    old.expect("35=d|55=ACME|393=2", "35=d|55=BOLT")


@pytest.mark.slow
def test_cancel_on_disconnect_holds_after_a_crash_too(start):
    market = start(FIRMS, process=True)
    for end in ("logout", "crash"):
        stays, goes = market.client("A"), market.client("C")
        for client in (stays, goes):
            client.order(end, "buy", 100, "49.00")
            client.expect("150=0")
        if end == "logout":
            stays.logout()
            goes.logout()
        else:
            market.kill()
            market.start()
    assert market.book() == ([("49.00", 200)], [])


def test_a_drop_copy_sees_its_firm_and_those_who_agreed_and_cannot_trade(market):
    copy = market.client("COPY")
    for name in "ABC":
        client = market.client(name)
        client.order("x", "buy", 100, "49.00")
        client.drain()
    copy.order("y", "buy", 100, "49.00")
    copy.send("AF", "584=m|585=7")
    copy.expect("150=0|797=Y|448=A", "150=0|448=C", "35=j|380=6", "150=I|448=A", "150=I|448=C")
