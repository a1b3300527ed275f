"""Files as users have them."""

import json
from decimal import Decimal

import pytest
from support.markets import run
from support.peers import wrap

from gateways.fix.decoding import describe, messages_in
from gateways.replay import files
from gateways.scenarios import suite
from gateways.settings import instruments
from gateways.settings.loading import load
from gateways.support.errors import UserError

ORDER = wrap("35=D|49=A|56=B|34=2|11=a|55=ACME|58=one, two; three four|").decode()
QUOTES = "time,symbol,bid,bid_size,ask,ask_size"


@pytest.fixture
def file(tmp_path):
    def file(text, name="f.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return file


def decoded(text):
    return "\n".join(map(describe, messages_in(text.splitlines(keepends=True))))


@pytest.mark.parametrize(
    ("text", "closes"),
    [
        ("Ticker,Price\nAAPL,227.50\n", {"AAPL": "227.50"}),
        ("symbol,last,close\nAAPL,1,2\n", {"AAPL": "2"}),
        (
            "symbol,close\nA,227.52000427246094\nB,0.8500000238\nC,227.520004",
            {"A": "227.52", "B": "0.85", "C": "227.52"},
        ),
        (
            "symbol,close\nA,712345.6700000001\nB,0.123456\nC,50.123456",
            {"A": "712345.67", "B": "0.123456", "C": "50.123456"},
        ),
        ("symbol,close\nA,\nB,NaN\nC,#N/A\nD,0\n", dict.fromkeys("ABCD")),
        ("AAPL\nLOT\nBRK.B\nNA\n", dict.fromkeys(["AAPL", "LOT", "BRK.B", "NA"])),
        ("AAPL, MSFT, NA\n", dict.fromkeys(["AAPL", "MSFT", "NA"])),
        ("AAPL,227.5\nMSFT,\n", {"AAPL": "227.5", "MSFT": None}),
    ],
)
def test_instruments(file, text, closes):
    read = {each.symbol: each.previous_close for each in instruments.read(file(text))}
    assert read == {symbol: close and Decimal(close) for symbol, close in closes.items()}


@pytest.mark.parametrize(
    "text",
    ["Company\nAAPL", "AAPL,Apple Inc\nMSFT,Microsoft", "CODE,PRICE\nAAPL,5", "AAPL 227.50", "AAPL,227.50,51234"],
)
def test_what_is_not_clearly_a_list_of_tickers_needs_a_header(file, text):
    with pytest.raises(UserError, match="header"):
        instruments.read(file(text))


def test_a_column_that_is_passed_over_is_named(file):
    file("symbol,previos_close,Sector\nAAPL,227.50,x\n")
    done = run("check-config", file('[exchange]\ninstruments_file = "f.csv"\n', "m.toml"))
    assert (done.returncode, "'previos_close', 'Sector'" in done.stderr) == (0, True)


@pytest.mark.parametrize("times", [("1772463600", "1772463601.5"), ("1772463600000", "1772463601500000000")])
def test_quotes_with_epoch_times_no_exchange_and_a_small_symbol(file, times):
    first, second = files.read(file(QUOTES + "".join(f"\n{time},aapl,1,2,3,4" for time in times))).quotes
    assert (second.time_ns - first.time_ns, first.venue, first.symbol) == (1_500_000_000, "AWAY", "AAPL")


@pytest.mark.parametrize(
    ("day", "sizes", "given", "in_shares"),
    [
        ("2025-10-31", (40, 80), "", False),
        ("2025-11-03", (40, 80), "", True),
        ("03/20/2026", (40, 80), "", True),
        ("2026-03-02", (2, 3), "", False),
        ("2012-06-21", (100, 300), "", True),
        ("2012-06-21", (100, 300), "lots", False),
    ],
)
def test_sizes_are_in_shares_or_lots(file, day, sizes, given, in_shares):
    path = file(f"{QUOTES}\n{day} 10:00:00,A,1,{sizes[0]},2,{sizes[1]}\n")
    assert files.read(path, sizes=given).in_shares == in_shares


def test_a_quotes_condition_withdraws_what_is_not_protected(file):
    read = files.read(
        file(f"{QUOTES},QU_COND\n" + "".join(f"1,A,1,2,3,4,{code}\n" for code in ("R", "A", "B R", "closed")))
    )
    assert [(quote.bid_size, quote.offer_size) for quote in read.quotes] == [(2, 4), (2, 0), (0, 4), (0, 0)]


def test_a_quote_files_other_columns_are_named(file):
    assert files.read(file(f"{QUOTES},bid_exchange\n1,A,1,2,3,4,N\n")).other_columns == ["bid_exchange"]


def test_lobster_prices_in_dollars_get_a_hint(file):
    with pytest.raises(UserError, match="dollars times 10,000"):
        files.read(file("34200,1,1,100,585.33,1\n"))
    assert "dollars times 10,000" in run("replay", file("34200,1,1,100,585,1\n")).stdout


def test_a_file_that_sees_only_the_top_reproduces_and_says_what_it_dropped(file):
    rows = ["1,1,100,500100,-1", "1,2,100,500000,-1", "3,2,100,500000,-1", "1,3,100,500200,-1", "4,3,100,500200,-1"]
    rows += ["1,4,100,499000,1", "1,5,100,498000,-1", "4,5,100,498000,-1"]
    result = json.loads(run("replay", "--json", file("".join(f"34200,{row}\n" for row in rows))).stdout)
    assert (result["reproduced"], result["executions"], result["dropped"]) == (2, 2, 2)


@pytest.mark.parametrize("separator", [" | ", "[SOH]", " ", ",", ";", "\t", "\n", "\r\n", "\\001", "^", "\u263a"])
def test_decode_finds_the_separator(separator):
    assert decoded(f"12:00 in: {ORDER.replace(chr(1), separator)}\n" * 2) == decoded(f"12:00 in: {ORDER}\n" * 2)
    assert "one, two; three four" in decoded(ORDER)
    assert "!" not in decoded(ORDER)


def test_decode_drops_nothing_without_a_word():
    assert "first\\nsecond" in decoded(wrap("35=B|58=first\nsecond|").decode())
    assert "5000" in decoded(wrap("35=B|58=tag 10=5\nmore|5000=z|").decode())
    assert "cut short" in decoded(f"{ORDER[:40]}\nanother line of the log\n{ORDER}")
    assert "stray" in decoded(wrap("35=B|stray|58=x|").decode())


def test_a_scenario_in_a_windows_code_page(file):
    (scenario,) = suite.collect([file("scenario Caf\u00e9 \u2013 one\nA buys 1 at 1 as b\n", "s.txt", "cp1252")])
    assert scenario.title == "Caf\u00e9 \u2013 one"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("# to do\n", "is empty"),
        ('[exchange]\ndata_dir = "C:\\Users\\me"', "Windows path"),
        ('[exchange]\ninstruments_file = "lists\\new.csv"', "Windows path"),
        ("[exchange]\ndata_dir = 'C:\\data'", "Windows path"),
        ("[rules]\ncore_opens = 9:30", "a time needs quotes"),
        ('[rules]\ncore_opens = "9:30"', 'core_opens: must be a time with two digits for the hour, such as "09:30"'),
    ],
)
def test_a_configurations_mistake_is_named(file, text, words):
    with pytest.raises(UserError) as raised:
        load(file(text, "m.toml"))
    assert words in str(raised.value)
