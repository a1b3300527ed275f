"""What the facilities' scenarios cannot show: the tables, the switch, and that the audit catches their faults."""

import random
import re

import pytest
from msgspec.structs import replace
from support.documents import ROOT
from support.engine import MONDAY_10_NS, new_market
from support.peers import stamp, terms
from test_quickfix import QuickFix

from exchange import sequencer
from exchange.book import Book
from exchange.book.book import EQUITY_TICKS
from exchange.commands import Extras, NewOrder, Tick
from exchange.commands.facilities import ApproveOffering
from exchange.configuration import configure
from exchange.configuration.rules import table_of
from exchange.events import Rejected, Trade
from exchange.facilities.intake import pro_rata
from exchange.facilities.its import tables
from exchange.model import facility_rules
from exchange.model.instruments import Instrument
from exchange.model.prices import CENT, DOLLAR, parse_price
from exchange.model.terms import BUY, SELL
from gateways.audit import findings
from gateways.audit.auditor import Auditor
from gateways.facilities import wires
from gateways.order_entry import profiles
from gateways.settings.overrides import rules_of
from gateways.settings.schema import ExchangeSettings, Settings

ITS = facility_rules.ItsRules(network_b=("B", "FUND"), with_options=("OPT",), funds=("FUND",))


def book_of(symbol, close):
    book = Book(Instrument(symbol, parse_price(close)))
    book.ticks = EQUITY_TICKS
    return book


def switched_on():
    market = new_market(rulebook="arca")
    rules = replace(market.rules, optimark=facility_rules.OptimarkRules(), offerings=facility_rules.OfferingRules())
    return market, replace(configure.current(market), rules=table_of(rules))


def order(name, side, order_type, **extras):
    return NewOrder("AB"[side.value], name, "ACME", side, 1000, 50 * DOLLAR, extras=Extras(order_type, **extras))


@pytest.mark.parametrize(
    ("symbol", "close", "change_cents", "range_cents"),
    [
        *(("A", "14.99", 10, 50), ("A", "15", 25, 50), ("A", "49.99", 25, 50), ("A", "50", 25, 100)),
        *(("A", "100", 25, 100), ("A", "100.01", 100, 200), ("OPT", "100.01", 25, 100)),
        *(("B", "4.99", 10, 50), ("B", "5", 25, 50), ("B", "10", 25, 100), ("B", "75", 25, 100)),
        *(("B", "75.01", 100, 200), ("FUND", "75.01", 25, 100)),
    ],
)
def test_the_pre_opening_tables(symbol, close, change_cents, range_cents):
    book = book_of(symbol, close)
    assert (tables.price_change(ITS, book), tables.price_range(ITS, book)) == (change_cents * CENT, range_cents * CENT)
    for price in range(max(CENT, book.previous_close - 6 * DOLLAR), book.previous_close + 3 * DOLLAR, 7 * CENT):
        low, high = tables.range_around(ITS, book, price)
        assert 0 < low <= price <= high <= low + range_cents * CENT
        assert not low < book.previous_close < high


def test_pro_rata_gives_whole_lots_and_no_more_than_was_wanted():
    assert pro_rata(1000, [1000, 1000, 1000], 100) == [400, 300, 300]
    assert pro_rata(1000, [100, 200], 100) == [100, 200]


@pytest.mark.parametrize("order_type", ["PROFILE", "ITS_COMMITMENT", "ITS_RESPONSE", "SPECIAL_OFFERING"])
def test_while_off_their_orders_are_rejected_by_name(order_type):
    market = new_market(rulebook="arca")
    (event,) = sequencer.apply(market, order("x", BUY, order_type))
    assert market.facilities is None
    assert isinstance(event, Rejected) and (event.why.reason.code, event.why.detail) == ("not_offered", order_type)


def test_a_facility_with_open_orders_cannot_be_switched_off():
    market, setup = switched_on()
    before = configure.current(market)
    for command in (setup, order("x", BUY, "PROFILE")):
        sequencer.apply(market, command)
    assert "PROFILE is no longer offered" in configure.conflict(market, before)


@pytest.mark.parametrize(
    ("rulebook", "rules", "complaint"),
    [
        ("standard", {"its": True}, "only arca and nsx"),
        ("nsx", {"optimark": True}, "only arca"),
        ("arca", {"optimark": {"cycle_ms": 89_999}}, "cycle_ms"),
        ("arca", {"its": {"change_a_table": [["0", "dime"]]}}, "in dollars"),
        ("arca", {"offerings": "yes"}, "true, false or a table"),
    ],
)
def test_a_bad_configuration_says_why(rulebook, rules, complaint):
    with pytest.raises(ValueError, match=complaint):
        rules_of(Settings(exchange=ExchangeSettings(rulebook=rulebook), rules=rules))


def test_tables_are_written_in_dollars_and_every_key_is_described():
    table = {"its": {"change_a_table": [["20", "0.50"], ["0", "0.05"]], "block_value": "1000"}}
    its = rules_of(Settings(exchange=ExchangeSettings(rulebook="arca"), rules=table)).its
    assert (its.change_a_table, its.block_value) == (((0, 5 * CENT), (20 * DOLLAR, 50 * CENT)), 1000 * DOLLAR)
    pages = {
        "its": facility_rules.ItsRules,
        "optimark": facility_rules.OptimarkRules,
        "offerings": facility_rules.OfferingRules,
    }
    for page, kind in pages.items():
        text = (ROOT / f"docs/rulebooks/{page}.md").read_text("utf-8")
        assert set(kind.__struct_fields__) <= set(re.findall(r"`(\w+)`", text))


def test_a_mangled_headline_or_grid_is_read_or_refused_in_plain_text():
    samples = ["IND X/ACME 50.25-50.75", "RES ACME SELL 500 P 50.50 BUY 200 A MKT", "RPT ACME 50 BOUGHT 0 SOLD 5"]
    samples += ["TT X/ACME 50.05 FIRST 240", "LOCK X/ACME BID SHIP", "1000-5000 50.00@1 50.10@0.4; 5100-9000 49.95@1"]
    dice, refused = random.Random(1), 0
    for sample in dice.choices(samples, k=3000):
        at = dice.randrange(len(sample))
        text = sample[:at] + dice.choice(["", " ", ".", "-", "/", "0", "é", ";", "9" * 19]) + sample[at + 1 :]
        try:
            profiles.read(text) if "@" in sample else wires.read("A", text, ["ACME"])
        except ValueError as error:
            refused += 1
            assert str(error).isascii()
    assert 1000 < refused < 3000


CYCLE = [order("b", BUY, "PROFILE"), order("s", SELL, "PROFILE"), Tick(MONDAY_10_NS + 90 * 10**9)]
SALE = [
    ApproveOffering("ACME", "B", 1000, 50 * DOLLAR),
    *(order("s", SELL, "SPECIAL_OFFERING"), order("b", BUY, "SPECIAL_OFFERING")),
    Tick(MONDAY_10_NS + 900 * 10**9),
]


@pytest.mark.parametrize(
    ("script", "at", "told", "rule"),
    [
        (CYCLE, 0, CYCLE[0], None),
        (CYCLE, 0, order("b", BUY, "PROFILE", profile=((1000, 1000, 49 * DOLLAR, 1000),)), findings.OPTIMARK),
        (SALE, 0, SALE[0], None),
        (SALE, 0, replace(SALE[0], shares=900), findings.OFFERING),
        (SALE, 0, replace(SALE[0], price=49 * DOLLAR), findings.OFFERING),
    ],
)
def test_the_audit_holds_trades_against_what_was_commanded(script, at, told, rule):
    (market, setup), auditor = switched_on(), Auditor()
    auditor.follow(market, setup, sequencer.apply(market, setup))
    for place, command in enumerate(script):
        caused = sequencer.apply(market, command)
        auditor.follow(market, told if place == at else command, caused)
    assert any(isinstance(event, Trade) for event in caused)
    assert {violation.rule for violation in auditor.findings.violations} == ({rule} if rule else set())


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4"])
@pytest.mark.slow
def test_stock_quickfix_takes_all_that_they_send_and_explain_says_why(start, tmp_path, request, version):
    rules = "its = true\noptimark = true\nofferings = true"
    tables = '[[sessions]]\ncomp_id = "CLIENT1"\n'
    market = start(tables, exchange='rulebook = "arca"', rules=rules)
    client = QuickFix(tmp_path, market.port, version, False)
    request.addfinalizer(client.process.kill)
    client.wait("logon")
    client.send(f"D 11=b|{terms('buy', 1000, '50.00')}|9400=PROFILE|9410=1000-1000 50.00@0.5", "150=0")
    client.send(f"D 11=s|{terms('sell', 1000, '50.00')}|9400=PROFILE", "|11=s|")
    market.clock("2026-03-02T10:01:30")
    client.wait("39=2", "39=2")
    market.http("/api/offerings/ACME/approve", {"session": "CLIENT1", "shares": 1000, "price": "50.00"})
    client.send(f"D 11=o|{terms('sell', 1000, '50.00')}|9400=SPECIAL_OFFERING", "148=SP OFF 1000 ACME")
    client.send(f"F 11=c|41=o|55=ACME|54=2|38=1000|60={stamp()}", "7.63(c)(3)")
    client.send("1 112=done", "112=done")  # waiting fails on any Reject, sent or received
    assert "Arca Rule 7.47(c)(2)" in str(market.http("/api/explanations/b")[1])
