import json
import re
import signal
import socket
import subprocess

import pytest
from support.documents import ROOT
from support.markets import ROUNDLOT, SESSIONS, free_port, run
from support.peers import Peer

from gateways.replay import files
from gateways.support.errors import UserError

pytestmark = pytest.mark.slow

MESSAGES, QUOTES = ROOT / "config/samples/messages.csv", ROOT / "config/samples/quotes.csv"
HEADER = "DT,EX,BID,BIDSIZ,OFR,OFRSIZ,SYMBOL\n"
LOCK_THEN_CROSS = HEADER + (
    "09:30:00,N,50.00,1,50.02,2,ACME\n"
    "09:30:01,P,50.02,3,50.05,1,ACME\n"  # locks
    "09:30:02,P,50.03,3,50.05,1,ACME\n"  # crosses
    "09:30:03,N,50.00,1,0,0,ACME\n"  # N's offer goes
    "09:30:04,N,50.09,1,50.09,1,ACME\n"  # no venue can lock itself
)


@pytest.fixture
def write(tmp_path):
    def write(text, name="recording.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def replay(*words):
    done = run("replay", *words, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_the_sample_order_flow_is_reproduced():
    executions = sum(line.split(",")[1] == "4" for line in MESSAGES.read_text().splitlines())
    assert f"{executions} of {executions} recorded executions reproduced" in run("replay", MESSAGES).stdout


def test_an_execution_out_of_time_priority_is_not_reproduced(write):
    path = write(
        "1,1,10,100,500000,1\n"
        "2,1,11,100,500000,1\n"
        "3,4,5,30,500000,1\n"  # never added in the file, and older than both
        "4,2,10,40,500000,1\n"  # keeps its place
        "5,4,10,10,500000,1\n"
        "6,4,11,10,500000,1\n"  # order 10 is ahead
        "7,7,0,0,-1,-1\n",
        "MSFT_2026-03-02_34200000_57600000_message_1.csv",
    )
    done = run("replay", path, "--json", "--at-least", 3)
    expected = {"symbol": "MSFT", "orders": 3, "replaces": 1, "executions": 3, "reproduced": 2, "passed_over": 1}
    assert done.returncode == 1 and expected.items() <= json.loads(done.stdout).items()


def test_runs_against_one_exchange_leave_nothing_in_each_others_way(market):
    for version in ("4.2", "4.4", "5.0SP2"):
        result = replay(MESSAGES, "--connect", f"127.0.0.1:{market.port}", "--sender", "A", "--fix-version", version)
        assert result["reproduced"] == result["executions"] > 0 == result["rejected"]
        assert market.book() == ([], [])


def test_an_unlisted_symbol_is_one_clear_line(market):
    done = run("replay", MESSAGES, "--connect", f"127.0.0.1:{market.port}", "--sender", "A", "--symbol", "NONE")
    assert done.returncode == 2 and re.fullmatch(r"roundlot: every order in NONE was rejected: .*\n", done.stderr)


def test_the_exchange_sees_the_locks_and_crosses_of_the_sample():
    latest, locked, crossed = {}, 0, 0
    for line in QUOTES.read_text().splitlines()[1:]:
        _, venue, bid, _, offer, _, _ = line.replace(".", "").split(",")
        latest[venue] = int(bid), int(offer)
        spread = min(offer for _, offer in latest.values()) - max(bid for bid, _ in latest.values())
        locked, crossed = locked + (spread == 0), crossed + (spread < 0)
    result = replay(QUOTES, "--speed", 1000)
    assert locked and crossed
    assert (result["locked"], result["crossed"], result["venues"]) == (locked, crossed, sorted(latest))


def test_quotes_reach_an_exchange_that_dials_the_venues(start, write):
    venues = "".join(f'[[venues]]\nname = "{name}"\nKEY = "127.0.0.1:{free_port()}"\n' for name in "NP")
    market = start(SESSIONS + venues.replace("KEY", "connect"))
    words = (write(LOCK_THEN_CROSS), "--connect", f"127.0.0.1:{market.port}", "--sender", "A")
    assert "there is none for N, P" in run("replay", *words).stderr
    result = replay(*words, "--config", write(venues.replace("KEY", "listen"), "venues.toml"))
    assert [result[key] for key in ("quotes", "locked", "crossed", "unplayable")] == [5, 1, 1, 1]
    assert result["first_unplayable"].startswith("line 6")


def test_a_client_trades_with_the_recorded_quotes(write):
    path = write(HEADER + "09:30:00,N,50.00,1,50.02,2,ACME\n10:30:00,N,50.00,1,50.03,2,ACME\n")
    command = [*ROUNDLOT, "replay", path, "--speed", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            port = int(re.search(r"connect to 127\.0\.0\.1:(\d+)", process.stderr.readline())[1])
            with socket.create_connection(("127.0.0.1", port)) as sock:
                client = Peer(sock, "CLIENT1")
                client.logon()
                client.send("V", "262=M|263=1|264=1|265=0|267=1|269=1|146=1|55=ACME|207=NBBO")
                while not client.read().shows("270=50.02|271=200|275=N"):
                    pass
                client.order("SWEEP", "buy", 200, "50.02", "18=g")
                while (fill := client.read()).get(150) != "F":
                    pass
                assert fill.shows("30=N|31=50.02|32=200")
        finally:
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=20)


def test_a_header_and_a_spreadsheet_change_nothing(write):
    saved = "Time (sec);Event Type;Order ID;Size;Price;Direction\n" + MESSAGES.read_text().replace(",", ";")
    assert files.read(write(saved.replace(".", ","))) == files.read(MESSAGES)


@pytest.mark.parametrize(
    "times",
    [
        ("2026-03-02 23:59:59.5", "2026-03-03T00:00:01Z"),
        ("2026-03-02T09:30:00-05:00", "2026-03-02T14:30:01.5+00:00"),
        ("3/2/2026 12:59:59.5 PM", "3/2/2026 1:00:01 PM"),
        ("093059500000000", "093101000000000"),
        ("34200", "34201.5"),
    ],
)
def test_quotes_are_put_in_order_of_time(write, times):
    first, second = files.read(write(HEADER + f"{times[1]},N,1,1,2,1,A\n{times[0]},N,NA,NA,2,1,NA\n")).quotes
    assert (first.symbol, first.bid_size, second.time_ns - first.time_ns) == ("NA", 0, 1_500_000_000)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("1,1,1,100,500000,1\n2,9,2,100,500000,1\n", "line 2: type '9' is not one of LOBSTER's"),
        ("1,1,1,100,500000,1\n2,1,2,100,50.25,1\n", "line 2: price '50.25' is not a whole number"),
        ("1,1,1,100,500000,0\n", "line 1: direction '0' must be"),
        ("2,1,1,100,500000,1\n1,3,1,100,500000,1\n", "line 2: time '1' is before"),
        ("1,1,1,100,500000,1\n2,3,1", "line 2: expected 6 cells"),
        ("a,b,c,d,e,f\n", "line 1: this is neither a LOBSTER message"),
        ("DT,EX,BID,BIDSIZ,OFR\n", "line 1: the header has no column for offer size"),
        (HEADER, "has no quotes"),
        (HEADER + "09:30,N,,8,2,1,A\n", "line 2: bid is empty"),
        (HEADER + "soon,N,1,1,2,1,A\n", "line 2: time 'soon'"),
        (HEADER + "09:30,N,1,-1,2,1,A\n", "line 2: bid size '-1' must be"),
        (HEADER + "1/2/2026 09:30,N,1,1,2,1,A\n2/2/2026 09:30,N,1,1,2,1,A\n", "line 3: cannot tell how far"),
    ],
)
def test_a_malformed_file_gets_its_line_and_cause(write, text, complaint):
    with pytest.raises(UserError, match=re.escape(complaint)):
        files.read(write(text))
