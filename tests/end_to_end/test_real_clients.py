"""Requests as stock clients and brokers' examples send them."""

import pytest
from support.documents import ROOT
from support.living import increments
from support.markets import SESSIONS, run
from support.peers import stamp, terms

from gateways.audit.journal import audit_journal
from gateways.fix.dictionary import TABLES, all_tags, extended, field_specs
from gateways.fix.treatment import as_markdown, treatments

VERSIONS = list(TABLES)
SERIES = "ACME291221C00050000"
CHAIN = '[[chains]]\nunderlying = "ACME"\nexpiries = [2029-12-21]\nstrikes = ["50"]\n'
MAKER = SESSIONS + '[[sessions]]\ncomp_id = "M"\nroles = ["specialist"]\n'
SAMPLES = {"stamp": stamp(), "day": "20260302", "time": "10:00:00", "flag": "Y", "month": "202603"}
WE_ONLY_SEND = {"9", "W", "X", "Y", "d", "f", "h", "r", "y", "b", "AI"}


@pytest.fixture
def options(start):
    market = start(MAKER, instruments=CHAIN, exchange='rulebook = "phlx"')
    maker = market.client("M")
    maker.send("S", f"117=first|55={SERIES}|132=2.00|133=2.20|134=10|135=10")
    maker.drain()
    market.wait(200)
    return market, maker


def bids(market):
    return [level for level in market.book(SERIES)[0] if level[0] != "0.00"]


@pytest.mark.parametrize("version", VERSIONS)
def test_every_field_of_every_request_is_obeyed_harmless_or_refused(version):
    dictionary, groups = extended(version), treatments().values()
    assert {kind for group in groups for kind in group.types} == dictionary.messages.keys() - WE_ONLY_SEND
    for group in groups:
        blocks = [dictionary.messages[kind].body for kind in group.types] or [dictionary.header, dictionary.trailer]
        listed = [*group.obeyed, *group.harmless, *group.refused]
        assert len(listed) == len(set(listed))
        assert set().union(*map(all_tags, blocks)) - set(listed) == set(), group.title


def test_the_manual_has_the_table():
    assert (ROOT / "docs/fields.md").read_text().endswith(as_markdown())
    assert run("fields").stdout == as_markdown()


@pytest.mark.parametrize("version", VERSIONS)
def test_each_refused_field_of_an_order_is_refused_by_name(market, version):
    client = market.client(version=version)
    for tag in treatments()["order"].refused:
        name, form = field_specs()[tag]
        if form not in ("count", "length", "data"):
            client.order(tag, "buy", 100, "49.00", f"{tag}={SAMPLES.get(form, '9')}")
            assert f"{name} ({tag})" in client.expect("150=8")[0][58]
    assert market.book() == ([], [])


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    "extra",
    [
        "15=USD|167=CS|460=5|461=ESVUFR|423=2|854=0|231=1.0|152=0|211=0|120=USD|121=N|207=XNYS|48=1|22=4",
        "453=1|448=77|447=P|452=122|5001=mine|21=3|77=C|582=5|529=Z",
        "386=1|336=core",
        "336=CORE",
        "204=2|528=A|47=A|18=1 g",
    ],
)
def test_harmless_and_documented_values_pass_on_every_version(market, version, extra):
    client = market.client(version=version)
    client.order("b", "buy", 100, "49.00", extra)
    client.expect("150=0")
    assert market.book() == ([("49.00", 100)], [])


@pytest.mark.parametrize("version", VERSIONS)
def test_a_field_of_another_version_is_obeyed(market, version):
    client = market.client(version=version)
    for name, extra in enumerate(["1138=200", "210=200", "111=300|210=200", "336=LATE", "40=B"]):
        client.order(name, "buy", 1000, "49.00", extra)
        client.expect("150=0")
    assert market.book() == ([("49.00", 600)], [])


@pytest.mark.parametrize(
    "extra", ["167=OPT", "167=WAR", "167=PS", "200=202612", "461=FXXXXX", "461=OCXXXX", "201=1|541=20291221"]
)
def test_what_describes_a_derivative_never_buys_the_stock(market, extra):
    client = market.client()
    client.order("b", "buy", 100, "49.00", extra)
    client.expect("150=8|103=1")


def test_a_strict_session_keeps_to_its_versions_codes(start):
    client = start('[[sessions]]\ncomp_id = "A"\nstrict = true\n').client()
    client.order("b", "buy", 100, "49.00", "453=1|448=77|447=P|452=3")
    client.expect("35=3|371=447|373=5")


def test_other_requests_refuse_a_field_by_name_too(options):
    market, maker = options
    maker.send("S", f"117=q|55={SERIES}|132=2.05|134=10|110=5")
    maker.send("q", f"11=m|530=1|55={SERIES}|167=FUT|60={stamp()}")
    maker.send("V", f"262=v|263=0|264=0|267=1|269=0|146=1|55={SERIES}|15=EUR")
    maker.send("AB", f"11=c|54=1|555=1|600={SERIES}|624=1|60={stamp()}|38=1|40=1|110=1")
    maker.send("E", "66=list|73=1|11=x")
    answers = maker.expect("35=AI|297=5", "35=j|379=m", "35=Y", "150=8", "35=j|380=3|379=list")
    for answer, name in zip(answers, ("MinQty (110)", "(167) = FUT", "(15) = EUR", "MinQty (110)"), strict=False):
        assert name in answer[58]
    assert bids(market) == [("2.00", 10)]
    assert "NewPassword (925)" in market.connect("B").logon("925=secret")[58]


@pytest.mark.parametrize("version", VERSIONS)
def test_a_replace_keeps_what_it_does_not_name(market, version):
    client = market.client(version=version)
    client.order("a", "buy", 1000, "49.00", "59=1|111=200|1=ACCT|18=h")
    client.drain()
    head = f"55=ACME|54=1|60={stamp()}"
    client.send("G", f"11=b|41=a|{head}|40=2|44=49.10")
    client.send("G", f"11=c|41=b|{head}|38=800")
    client.send("G", f"11=d|41=c|{head}|44=49.20|111=300")
    client.expect(
        "150=5|38=1000|44=49.10|59=1|111=200|1=ACCT", "150=5|38=800|44=49.10|59=1|111=200", "38=800|44=49.20|111=300"
    )
    client.replace("e", "d", "buy", 800, "49.20")
    client.expect("150=5|59=0|111=")
    client.order("stop", "sell", 100, "45.00", "40=4|99=46|59=6|432=20260310")
    client.send("G", f"11=f|41=stop|55=ACME|54=2|60={stamp()}|99=47")
    client.expect("150=0", "150=5|40=4|44=45.00|99=47.00|59=6|432=20260310")


@pytest.mark.parametrize("version", VERSIONS)
def test_an_order_is_named_by_its_order_id_alone(market, version):
    client, other = market.client(version=version), market.client("B")
    client.order("a", "buy", 100, "49.00")
    head = f"37={client.drain()[0][37]}|55=ACME|54=1|60={stamp()}"
    other.send("F", f"11=x|{head}")
    other.expect("35=9|102=1")
    client.send("G", f"11=b|{head}|44=49.01")
    client.send("F", f"11=c|{head}")
    client.expect("150=5|41=a", "150=4|41=b|11=c")
    for name in range(200):
        client.order(name, "sell", 1, "60.00", "59=3")
    client.drain()
    client.send("F", f"11=d|{head}")
    client.send("H", head.rpartition("|")[0])
    client.send("F", f"11=e|55=ACME|54=1|60={stamp()}")
    client.expect("35=9|102=0|39=4", "35=8|39=4", "35=3|371=41")


@pytest.mark.parametrize("version", VERSIONS)
def test_market_data_serves_the_types_that_we_have_and_names_only_what_it_announced(market, version):
    client, other = market.client(version=version), market.client("B")
    other.order("old", "buy", 100, "49.00")
    other.drain()
    client.send("V", "262=m|263=1|264=0|267=4|269=0|269=B|269=C|269=x|146=1|55=ACME")
    known = {entry.get(278) for entry in client.expect("35=W")[0].entries(269)}
    for name, side, price in (("new", "buy", "49.01"), ("more", "buy", "49.00"), ("sweep", "sell", "49.00")):
        other.order(name, side, 300 if side == "sell" else 100, price)
        other.drain()
    entries = increments(client.drain())
    known |= {entry[278] for entry in entries if entry[279] == "0"}
    assert [entry[279] for entry in entries] == ["0", "1", "1", "2", "2"]
    assert {entry.get(278) for entry in entries} <= known
    client.send("V", "262=n|263=0|264=0|267=1|269=C|146=1|55=ACME")
    client.expect("35=Y|281=8")


def test_every_answer_reverses_the_routing_fields(market):
    route, back = "50=me|57=desk", "50=desk|57=me"
    client = market.connect()
    client.send("A", f"{route}|98=0|108=30")
    assert client.read().shows(back)
    for kind, text in (
        ("V", "262=m|263=1|264=0|267=1|269=0|146=1|55=ACME"),
        ("V", "262=n|263=1|264=0|267=1|269=0|146=1|55=NOPE"),
        ("e", "324=s|55=ACME|263=1"),
        ("g", "335=s|263=1"),
        ("D", f"11=a|{terms('buy', 100, '49.00')}"),
        ("1", "112=T"),
    ):
        client.send(kind, f"{route}|{text}")
    answers = client.drain()
    market.http("/api/halt", {})
    answers += client.drain()
    assert {answer[35] for answer in answers if answer.shows(back)} == {*"WYfh8X0"} == {a[35] for a in answers}
    client.send("F", f"50=other|11=c|41=a|55=ACME|54=1|60={stamp()}")
    assert client.drain()[0].shows("150=4|57=other|50=")
    client.send("5", route)
    assert client.read().shows(back)


def test_a_security_list_needs_no_symbol_and_lists_a_chain(options):
    client = options[0].client()
    for text in ("559=0", "559=1|167=OPT", "559=0|55=ACME|167=OPT", "559=1|461=OCXXXX"):
        client.send("x", f"320=s|{text}")
        assert SERIES in {entry[55] for entry in client.expect("560=0")[0].entries(55)}


@pytest.mark.parametrize("version", VERSIONS)
def test_an_option_is_named_by_its_cfi_code_and_its_parts_must_agree(options, version):
    client = options[0].client(version=version)
    client.order("a", "buy", 1, "1.00", "461=OPXXXX|541=20291221|202=50")
    client.order("b", "buy", 1, "1.00", "167=OPT|200=202912|201=1|202=50", SERIES)
    client.order("c", "buy", 1, "1.00", "201=0", SERIES)
    client.expect("150=0|55=ACME291221P00050000", f"150=0|55={SERIES}", "150=8|103=1")


def test_a_mass_quote_has_default_sizes_and_its_sets_underlying(options):
    market, maker = options
    series = "541=20291221|201=1|202=50"
    maker.send("i", f"117=q|293=20|294=30|296=1|302=1|311=ACME|304=1|295=1|299=e|{series}|132=2.05|133=2.15|135=7")
    maker.expect("35=b|297=0")
    assert (bids(market), market.book(SERIES)[1]) == ([("2.05", 20)], [("2.15", 7)])


def test_an_indicative_quote_never_trades(options):
    market, maker = options
    maker.send("S", f"117=q|537=0|55={SERIES}|132=2.05|133=2.15|134=10|135=10")
    assert "indicative" in maker.expect("297=0")[0][58]
    assert bids(market) == []


def test_a_quote_expires_also_after_a_restart(options):
    market, maker = options
    for name, until in (("past", "15:00:00"), ("soon", "15:04:00"), ("later", "15:05:00")):
        maker.send("S", f"117={name}|55={SERIES}|132=2.05|133=2.15|134=10|135=10|62=20260302-{until}")
    maker.expect("297=5", "297=0", "297=0")
    maker = market.restart().client("M")
    market.clock("2026-03-02T10:04:59")
    assert bids(market) == [("2.05", 10)]
    market.wait(1)
    assert bids(market) == []
    maker.expect("150=C|11=later", "150=C|11=later")
    market.stop()
    assert audit_journal(str(market.folder / "data")).violations == []


@pytest.mark.parametrize("entry", ["298=3|295=1|55=ACME|167=OPT", "298=3|295=1|55=[N/A]|711=1|311=ACME"])
def test_a_quote_cancel_finds_its_underlying_or_is_refused(options, entry):
    market, maker = options
    maker.send("Z", "117=z|298=1|295=1|55=NOPE")
    maker.send("Z", f"117=z|{entry}")
    maker.expect("35=j|380=2", "297=3")
    assert bids(market) == []


def test_a_one_sided_quote_may_give_its_size_in_order_qty(options):
    market, maker = options
    maker.send("S", f"117=q|55={SERIES}|54=1|38=7|132=2.05")
    maker.expect("297=0")
    assert bids(market) == [("2.05", 7)]


def test_placeholders_pass_and_contradictions_do_not(market):
    client = market.client()
    client.order("a", "buy", 100, "49.00", "201=0|202=0")
    client.order("b", "sell", 100, "51.00")
    client.order("c", "buy", 100, "49.00", "40=B|59=3")
    client.send("F", f"11=d|41=NONE|37=2|55=ACME|54=2|60={stamp()}")
    client.send("q", f"11=e|530=7|54=7|60={stamp()}")
    client.expect("150=0", "150=0", "150=8", "150=4|41=b", "35=r", "150=4|11=a")
