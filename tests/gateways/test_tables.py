import pytest

from gateways.settings import instruments
from gateways.support.errors import UserError
from gateways.support.tables import Column, Table

COLUMNS = [Column("symbol", "ticker"), Column("close", "previous close"), Column("lot", "round lot", required=False)]
PLAIN = "symbol,close,lot\nNA,50.25,100\nTRUE,1200.5,10\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "list.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return list(Table(path).rows(COLUMNS, **options))

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", " , "),
        PLAIN.replace(",", "|") + "File Creation Time: 0302202618:01||\n",
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=:\n" + PLAIN.replace(",", ":"),
        "Closing prices, 2 March\n\n" + PLAIN + ",,\nTotal,1250.75,110\n(2 rows)\n",
        PLAIN.replace("\nTRUE", "\n\n,,\nsymbol,close,lot\nTRUE"),
        'Round_Lot,Name," TICKER ",Previous Close ($)\n100,"Caf\xe9,\n""A""",NA,$50.25\n10,,TRUE,"1,200.50",\n'.encode(
            "cp1252"
        ),
        "symbol;close;lot\nNA;50,25;100,0\nTRUE;1.200,5;10\n",
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(read, content):
    values = [(row.text("symbol"), row.price("close"), row.whole("lot")) for row in read(content)]
    assert values == [("NA", 50_250_000, 100), ("TRUE", 1_200_500_000, 10)]


def test_line_numbers_are_those_of_an_editor(read):
    rows = read('sep=,\nA title\nsymbol,close,name\n\nA,1,"two\nlines"\nB,2\n')
    assert [(row.line, row.text("lot")) for row in rows] == [(5, ""), (7, "")]


def test_a_header_may_be_optional(read):
    assert [row.text("symbol") for row in read("A,1,100\nB,2,100\n", header_optional=True)] == ["A", "B"]
    with pytest.raises(UserError, match="line 1: the header has no column for symbol, close"):
        read("A,1,100\n")


def test_symbols_that_look_like_footers_are_kept(tmp_path):
    (path := tmp_path / "symbols.txt").write_text("Symbol\nNAN\nSUM\nNOTE\nBRK B\n")
    assert [row.text("symbol") for row in Table(path).rows(COLUMNS[:1])] == ["NAN", "SUM", "NOTE", "BRK B"]


@pytest.mark.parametrize(
    ("rows", "millionths"),
    [
        ("A;1,234\nB;2,5", 1_234_000),
        ("A;1,234\nB;2.5", 1_234_000_000),
        ("A;1.234\nB;2,5", 1_234_000_000),
        ("A;0,125", 125_000),
        ("A;1 234,5", 1_234_500_000),
        ("A;-2,5", -2_500_000),
        ("A;5E-04", 500),
        ("A;4,999E+01", 49_990_000),
    ],
)
def test_the_rest_of_the_file_settles_the_decimal_mark(read, rows, millionths):
    assert read(f"symbol;close\n{rows}\n")[0].price("close") == millionths


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ('symbol,close\nA,"1,234"\n', "line 2: close '1,234' is ambiguous: write 1234 for thousands, or 1.2340"),
        ("symbol;close\nA;1.234\n", "line 2: close '1.234' is ambiguous"),
        ("symbol,close\nA,1\nB,2,50\nC,3\n", "line 3: expected 2 cells, found 3"),
        ("symbol,close\nA,1\nB", "line 3: expected 2 cells, found 1"),
        ("symbol,close\nA,1\nSubtotal,1\nC,3\n", "line 3: 'Subtotal 1' is not a row of data"),
        ('symbol,close,name\nA,1,"open\nB,2,x\n', "line 2: a quotation mark is not closed"),
        ("symbol,close\nA,NaN\n", "line 2: close 'NaN' is not a number"),
        ("close,symbol\n1,A\n#N/A,B\n", "line 3: close '#N/A' is not a number"),
        ("symbol,close\nA,\n", "line 2: close is empty"),
        ("symbol,close\nA,1.0000001\n", "has more than 6 decimals"),
        ("symbol,close\nA,1.2E+07\n", "write the number in full"),
        ("symbol,close,Close\nA,1,2\n", "line 1: the header has 'close' more than once"),
        ("\n\n", "is empty"),
        (b"PK\x03\x04\x14\x00\x06\x00 and so on", "is not a text file"),
    ],
)
def test_a_fault_gets_its_line_and_cause(read, content, complaint):
    with pytest.raises(UserError) as raised:
        [row.price("close") for row in read(content)]
    assert complaint in str(raised.value)


@pytest.mark.parametrize(
    "text", ["Symbol|Mine\nACME|x\nFile Creation Time: 0302202618:01|x\n", "```csv\nsymbol,lot\nACME,100\n```\n"]
)
def test_a_footer_is_not_listed_as_a_symbol(tmp_path, text):
    (tmp_path / "list.txt").write_text(text)
    assert [each.symbol for each in instruments.read(tmp_path / "list.txt")] == ["ACME"]
