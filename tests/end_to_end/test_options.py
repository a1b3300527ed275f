"""Options over FIX: quotes, series, notices, market data, chains, and the example market."""

import pytest
from support.markets import run
from support.peers import stamp
from test_quickfix import VERSIONS, QuickFix

from gateways.settings.loading import load
from gateways.support import packaged
from gateways.support.errors import UserError

CALL, HIGHER = "ACME260619C00050000", "ACME260619C00055000"
CHAIN = '[[chains]]\nunderlying = "ACME"\nexpiries = [2026-06-19]\nstrikes = ["50", "55"]\n'
EMPTY = ([("0.00", 1)], [("200000.00", 1)])
PRICES = "132=2.20|133=2.40|134=10|135=20"
QUOTED = ([("2.20", 10)], [("2.40", 20)])


@pytest.fixture
def phlx(start):
    def phlx(maker="", **keys):
        tables = "".join(f'[[sessions]]\ncomp_id = "{name}"\n' for name in ("A", "CLIENT1"))
        return start(
            f'{tables}roles = ["specialist"]\n{maker}\n', instruments=CHAIN, exchange='rulebook = "phlx"', **keys
        )

    return phlx


def mass_quote(*entries):
    listed = "|".join(f"299=e{number}|{entry}" for number, entry in enumerate(entries))
    return f"117=m|296=1|302=s|311=ACME|304={len(entries)}|295={len(entries)}|{listed}"


@pytest.mark.parametrize("version", VERSIONS)
def test_quotes_are_acknowledged_filled_and_cancelled(phlx, version):
    market = phlx()
    maker, customer, kind = market.client("CLIENT1", version), market.client(), "b" if version == "FIX.4.2" else "AI"
    maker.send("S", f"117=q|55={CALL}|{PRICES}")
    maker.expect(f"35={kind}|117=q|297=0")
    assert market.book(CALL) == QUOTED
    customer.order("b", "buy", 5, "2.40", symbol=CALL)
    customer.expect("150=0", "150=F|31=2.40")
    maker.expect("35=8|11=q|54=2|32=5|151=15")
    maker.send(
        "i", mass_quote(f"55={HIGHER}|{PRICES}", f"55=NONE|{PRICES}", f"55={CALL}|132=2.40|133=2.40|134=1|135=1")
    )
    (answer,) = maker.expect("35=b|117=m|297=0")
    assert [(entry[299], entry[368]) for entry in answer.entries(299)] == [("e1", "1"), ("e2", "7")]
    assert (market.book(HIGHER), market.book(CALL)) == (QUOTED, EMPTY)
    maker.send("Z", f"117=z|298=1|295=1|55={CALL}")
    maker.expect("35=b|297=1")
    assert market.book(HIGHER) == QUOTED
    maker.send("Z", "117=z|298=3|295=1|55=ACME")
    maker.expect("35=b|297=3")
    assert market.book(HIGHER) == EMPTY


@pytest.mark.parametrize("version", VERSIONS)
def test_a_refused_quote_says_why(phlx, version):
    market = phlx(rules='widest_quote = "1.00"')
    maker, customer = market.client("CLIENT1", version), market.client("A", version)
    for peer, fields, why in [
        (customer, f"55={CALL}|{PRICES}", "market_maker"),
        (maker, f"55=NONE|{PRICES}", "NONE"),
        (maker, f"55={CALL}|132=2.21|134=1", "1034"),
        (maker, f"55={CALL}|132=-1|134=1", "BidPx"),
        (maker, f"55={CALL}|132=2.20|134=1.5", "BidSize"),
        (maker, f"55={CALL}|132=1.00|133=2.05|134=1|135=1", "width"),
    ]:
        peer.send("S", f"117=q|{fields}")
        assert why in peer.expect("297=5")[0][58]


def test_the_response_level_chooses_the_acknowledgements(phlx):
    maker = phlx().client("CLIENT1")
    for name, level, symbol in [("none", 0, "NONE"), ("good", 1, CALL), ("bad", 1, "NONE"), ("all", 2, CALL)]:
        maker.send("S", f"117={name}|301={level}|55={symbol}|{PRICES}")
    maker.expect("117=bad|297=5", "117=all|297=0")


@pytest.mark.parametrize(
    ("version", "series"),
    [
        ("FIX.4.2", "55=ACME|200=202606|205=19|201=1|202=50"),
        ("FIX.4.4", "55=ACME|541=20260619|201=1|202=50"),
        ("FIXT.1.1", "55=ACME|200=20260619|201=1|202=50.000"),
        ("FIX.4.4", "55=ACME  260619C00050000"),
    ],
)
def test_a_series_is_named_by_its_fields(phlx, version, series):
    market = phlx()
    maker, customer = market.client("CLIENT1", version), market.client("A", version)
    maker.send("i", mass_quote(f"{series}|{PRICES}"))
    maker.expect("297=0|296=")
    assert market.book(CALL) == QUOTED
    customer.order("b", "buy", 1, "2.30", series)
    customer.send("F", f"11=c|41=b|{series}|54=1|38=1|60={stamp()}")
    customer.order("half", "buy", 1, "2.30", "202=50")
    assert "PutOrCall" in customer.expect(f"150=0|55={CALL}", "150=4", "150=8")[2][58]


@pytest.mark.parametrize(("cancels", "book"), [("true", EMPTY), ("false", QUOTED)])
def test_cancel_on_disconnect_takes_quotes_too(phlx, cancels, book):
    market = phlx(f"cancel_on_disconnect = {cancels}")
    maker = market.client("CLIENT1")
    maker.send("S", f"117=q|55={CALL}|{PRICES}")
    maker.logout()
    assert market.book(CALL) == book


@pytest.mark.parametrize(
    ("legs", "why"),
    [
        (f"555=1|600={CALL}|624=1", "two to six"),
        (f"555=2|600={CALL}|624=1|600={CALL}|624=2", "different"),
        (f"555=2|600={CALL}|624=1|600=NONE|624=2", "series"),
        (f"555=2|600={CALL}|624=1|600={HIGHER}", "LegSide"),
        (f"555=2|600={CALL}|623=1.5|624=1|600={HIGHER}|624=2", "LegRatioQty"),
    ],
)
def test_a_complex_order_with_bad_legs_is_refused(phlx, legs, why):
    customer = phlx().client()
    customer.send("AB", f"11=c|54=1|55=ACME|{legs}|60={stamp()}|38=1|40=2|44=1")
    assert why in customer.expect("150=8")[0][58]


def test_selling_a_ratio_spread_named_by_its_fields(phlx):
    market = phlx()
    maker, customer = market.client("CLIENT1"), market.client()
    maker.send("i", mass_quote(f"55={CALL}|{PRICES}", f"55={HIGHER}|{PRICES}"))
    maker.drain()
    legs = "600=ACME|608=OCXXXX|611=20260619|612=50|624=1|600=ACME|608=OCXXXX|611=20260619|612=55|623=2|624=2"
    customer.send("AB", f"11=c|54=2|55=ACME|555=2|{legs}|60={stamp()}|38=3|40=2|44=-2.60|59=3")
    customer.expect(
        "150=0", f"55={CALL}|54=2|32=3|31=2.20", f"55={HIGHER}|54=1|32=6|31=2.40", "442=3|39=2|31=-2.60|6=-2.60"
    )


def test_market_data_follows_a_quote_exhaust_and_notices_go_only_to_makers(phlx):
    market = phlx()
    maker, customer = market.client("CLIENT1"), market.client()

    def top():
        last = [message for message in customer.drain() if message[35] in ("W", "f")][-1]
        return [(entry[269], entry[270], entry[271]) for entry in last.entries(269)]

    customer.send("V", f"262=d|263=1|264=1|265=0|267=2|269=0|269=1|146=1|55={CALL}")
    assert top() == []
    maker.send("S", f"117=q|55={CALL}|{PRICES}")
    maker.drain()
    assert top() == [("0", "2.20", "10"), ("1", "2.40", "20")]
    customer.order("b", "buy", 25, "2.50", symbol=CALL)
    assert top() == [("0", "2.40", "5"), ("1", "2.40", "0")]
    market.wait(1)
    assert top() == [("0", "2.50", "5"), ("1", "200000.00", "1")]
    maker.send("Z", "117=z|298=4")
    maker.drain()
    customer.order("s", "sell", 7, None, symbol=CALL)
    assert "f" not in [message[35] for message in customer.drain()]
    maker.expect(f"35=f|55={CALL}|326=8|331=7|332=")


@pytest.mark.parametrize("ours", [False, True])
@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.slow
def test_quickfix_accepts_all_that_we_send(phlx, tmp_path, version, ours):
    market = phlx(f"extensions = {str(ours).lower()}")
    client, customer = QuickFix(tmp_path, market.port, version, ours), market.client()
    try:
        client.wait("logon")
        client.send(f"V 262=d|263=1|264=0|267=[269=0;269=1;269=2]|146=[55={CALL}]", "35=W")
        client.send(f"S 117=q|55={CALL}|{PRICES}", "297=0")
        client.send(f"S 117=q|55=NONE|{PRICES}", "297=5")
        prices = PRICES.replace("|", ",")
        entries = f"299=a,55={HIGHER},{prices}/299=b,55=NONE,{prices}"
        client.send(f"i 117=m|296=[302=s,311=ACME,304=2,295={entries}]", "368=1")
        legs = f"555=[600={CALL},623=1,624=1;600={HIGHER},623=1,624=2]"
        client.send(f"AB 11=c|54=1|55=ACME|{legs}|60={stamp()}|38=2|40=2|44=0.20", "442=3", "35=f")
        market.wait(1)
        client.wait("442=2", "442=3")
        customer.order("b", "buy", 30, None, symbol=CALL)
        client.wait("11=q")
        client.send(f"Z 117=z|298=1|295=[55={CALL}]", "297=1")
        client.send("1 112=last", "112=last")
    finally:
        client.process.kill()


def test_a_chain_lists_a_call_and_a_put_for_each_expiry_and_strike(tmp_path):
    (tmp_path / "m.toml").write_text(f'[exchange]\nrulebook = "phlx"\n{CHAIN}')
    listed = {instrument.symbol for instrument in load(tmp_path / "m.toml").instruments}
    assert listed == {f"ACME260619{right}000{strike}000" for right in "CP" for strike in (50, 55)}


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (CHAIN.replace("ACME", "acme"), "underlying"),
        (CHAIN.replace("2026-06-19", ""), "expiries"),
        (CHAIN.replace("2026", "2126"), "no OSI symbol"),
        (CHAIN.replace('"55"', '"55.0001"'), "no OSI symbol"),
        (CHAIN.replace('"55"', '"100000"'), "no OSI symbol"),
        (CHAIN.replace('"55"', '"-5"'), "strike"),
        (CHAIN.replace('"55"', '"0"'), "strike"),
        ('[[sessions]]\ncomp_id = "A"\nsimulated = true\n', "market_maker"),
        ("[rules]\nrepeats = 4\n", "repeats"),
        ('[rules]\nwidest_quote = "wide"\n', "widest_quote"),
    ],
)
def test_a_mistake_in_the_configuration_is_named(tmp_path, text, why):
    (tmp_path / "m.toml").write_text(f'[exchange]\nrulebook = "phlx"\n{text}')
    with pytest.raises(UserError, match=why):
        load(tmp_path / "m.toml")


def test_the_example_is_a_living_market(start):
    example, series = packaged.CONFIG / "options.toml", "ACME291221C00050000"
    assert run("check-config", "--config", example).returncode == 0
    tables = "[[chains]]" + example.read_text().partition("[[chains]]")[2]
    market = start(tables, instruments="", exchange='rulebook = "phlx"')
    customer = market.client("CLIENT1")
    customer.send("V", f"262=n|263=1|264=1|265=0|267=1|269=1|146=1|55={series}|207=NBBO")
    market.wait(120)
    assert {entry[275] for update in customer.drain() for entry in update.entries(269)} == {"ROUNDLOT", "EAST", "LAKE"}
    customer.order("b", "buy", 1, None, "9400=SRCH", series)
    reports = customer.drain()
    market.wait(2)
    assert any(report.shows("150=F|39=2") for report in reports + customer.drain())
