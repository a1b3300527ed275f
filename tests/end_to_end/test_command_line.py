"""The command line, as a newcomer meets it."""

import csv
import io
import json
import os
import pty
import re
import select
import shlex
import subprocess

import pytest
import typer.main
from support.markets import ROUNDLOT, SESSIONS, TOKEN, free_port, run
from typer.testing import CliRunner

from gateways.admin import verbs
from gateways.admin.catalogue import OPERATIONS
from gateways.cli.main import app
from gateways.support.errors import UserError

COMMANDS = typer.main.get_command(app).commands
SIMULATED = SESSIONS + '[[venues]]\nname = "SIM"\n'
slow = pytest.mark.slow


def shown(*words):
    result = CliRunner().invoke(app, list(words), prog_name="roundlot")
    assert result.exit_code == 0, result.output
    return result.output


def ctl(market, *words):
    return run("ctl", "-c", market.config, *words)


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_every_command_has_help_under_both_names(name):
    words = [name] if name else []
    assert shown(*words, "-h") == shown(*words, "--help")
    assert shown(*words, "-h").startswith(f"Usage: roundlot {name}")
    for parameter in COMMANDS[name].params if name not in ("", "ctl") else []:
        assert parameter.help, parameter.name
        assert ("--config" in parameter.opts) == ("-c" in parameter.opts)


@pytest.mark.parametrize("verb", OPERATIONS)
def test_every_verb_describes_its_arguments_and_has_an_example_that_it_takes(verb):
    operation, text = OPERATIONS[verb], shown("ctl", verb, "-h")
    assert all(operation.meanings.values()), operation.meanings
    assert f"  {verb} " in shown("ctl")
    for name in verbs.spellings(operation).values():
        assert re.search(rf"(?m)^  \[?{name}\b.*  \w", text), name
    examples = re.findall(r"(?m)^  roundlot ctl (.*)", text)
    assert examples
    for example in examples:
        assert verbs.request_for(shlex.split(example))[0] == operation.method


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("order buy many ACME", "SHARES: must be a whole number from 1 to "),
        ("order hold 1 ACME", "SIDE: must be one of buy, sell, short, not 'hold'"),
        ("order buy 1 ACME 5,0", "PRICE: must be a plain decimal"),
        ("order buy 1", "missing SYMBOL. See roundlot ctl order --help"),
        ("book ACME --depth 0", "--depth: must be a whole number from 1 to 10,000, not '0'"),
        ("book ACME --depth", "--depth needs a value"),
        ("book ACME BOLT", "it does not take BOLT"),
        ("book ''", "SYMBOL: must not be empty"),
        ("corporate-action ACME tomorrow", "EX_DATE: must be a date such as"),
        ("jump ACME -100%", "PERCENT: must be a number from -99 to 1,000, not '-100'"),
        ("cancel first", "ORDER: must be a whole number, not 'first'"),
        ("hlat", "did you mean halt?"),
    ],
)
def test_a_mistake_names_the_argument(words, said):
    with pytest.raises(UserError, match=re.escape(said)):
        verbs.request_for(shlex.split(words))


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("load --rate abc", "'--rate': it must be a number"),
        ("load --sessions 1.5", "'--sessions': it must be a whole number"),
        ("export orders --date 3/2/26", "'--date': it must be a date such as 2026-03-02"),
        ("export fills", "it must be one of 'tape', "),
    ],
)
def test_the_other_commands_name_the_argument_too(words, said):
    result = CliRunner().invoke(app, words.split())
    assert (result.exit_code, said in result.output) == (2, True), result.output


@slow
def test_the_exchanges_own_refusals_name_the_argument_too(market):
    for words, said in {
        "halt": "give either a symbol or --everything",
        "clock noon": "TIME: expected a time such as 09:30:00",
        "clock": "either TIME, a time such as 09:30:00, or --advance-seconds",
        "add-instrument X --previous-close 0": "--previous-close: must be from 0.000001",
        "answer ack tags=1=X": "write tags.KEY=VALUE",
        "session-faults A delay_ms=soon": "delay_ms: must be a number from 0 to 3,600,000",
    }.items():
        result = ctl(market, *words.split())
        assert (result.returncode, said in result.stderr) == (2, True), result.stderr


@slow
def test_times_are_taken_as_scenarios_take_them(market):
    for words, now in {
        "10:30:00": "2026-03-02T10:30:00-05:00",
        "2026-03-03 9:30": "2026-03-03T09:30:00-05:00",
        "9:45": "2026-03-03T09:45:00-05:00",
        "2026-03-04": "2026-03-04T00:00:00-05:00",
        "2026-03-04T15:00:00Z": "2026-03-04T10:00:00-05:00",
    }.items():
        assert json.loads(ctl(market, "--json", "clock", *words.split()).stdout) == {"now": now}
    assert market.http("/api/clock", {"to": 1772722800})[1] == {"now": "2026-03-05T10:00:00-05:00"}


@slow
def test_a_rejected_order_exits_with_1(market):
    accepted, rejected = (ctl(market, "order", "buy", 100, "ACME", price) for price in ("49.00", "49.001"))
    assert (accepted.returncode, rejected.returncode) == (0, 1)
    assert "not a multiple of the tick" in rejected.stdout


@slow
def test_the_book_has_the_nbbo_and_the_away_quotes(start):
    market = start(venues=["EAST"])
    market.venues["EAST"].quote("49.98", 500, "50.01", 300)
    ctl(market, "order", "buy", 100, "ACME", "49.99")
    text = ctl(market, "book", "ACME").stdout
    assert re.search(r"NBBO +bid 49.99, ask 50.01", text)
    assert re.search(r"EAST +49.98 +500 +50.01 +300 +automated", text)


@slow
def test_faults_are_listed_until_they_are_cleared_or_used_up(start):
    market = start(SIMULATED + "faults = { jitter_ms = 1 }\n", simulation="flow = false")
    market.background.wait_until_idle()

    def in_force():
        return [
            (each["name"], each["fault"], each["value"]) for each in market.http("/api/faults")[1]["injected_faults"]
        ]

    ctl(market, "venue-faults", "SIM", "reject_percent=50")
    ctl(market, "session-faults", "A", "skip=1", "delay_ms=1")
    assert re.search(r"venue +SIM +reject_percent +50\n", ctl(market, "status").stdout)
    client = market.client()
    client.order("skipped", "buy", 100, "49.00")
    client.drain()
    assert in_force() == [("SIM", "jitter_ms", 1), ("SIM", "reject_percent", 50), ("A", "delay_ms", 1)]
    ctl(market, "clear-faults", "SIM")
    assert in_force() == [("A", "delay_ms", 1)]
    assert market.background.server.simulated["SIM"].faults.reject_percent == 0
    ctl(market, "clear-faults")
    assert in_force() == []


@slow
def test_one_variable_names_the_configuration_for_every_command(market, tmp_path):
    market.client().order("mine", "buy", 100, "49.00")
    options = {"env": os.environ | {"ROUNDLOT_CONFIG": str(market.config)}, "cwd": tmp_path}
    assert re.search("Open orders +1", run("ctl", "status", **options).stdout)
    for words in ("explain mine", "ctl explain mine", "export orders"):
        assert "mine" in run(*words.split(), **options).stdout
    assert str(market.config) in run("check-config", **options).stdout
    assert "is in its configuration" in run("ctl", "--data-dir", market.folder / "data", "status", cwd=tmp_path).stderr
    assert "missing.toml" in run("ctl", "-c", "missing.toml", "status", **options).stderr


@slow
def test_a_file_that_is_passed_over_is_named_and_the_token_is_only_for_a_terminal(tmp_path):
    run("init", cwd=tmp_path)
    command = [*ROUNDLOT, "serve", "--listen", "127.0.0.1:0", "--admin", f"127.0.0.1:{free_port()}"]
    seen = []
    for reader, writer in (pty.openpty(), os.pipe()):
        with subprocess.Popen(command, cwd=tmp_path, stdout=writer, stderr=writer) as server:
            seen.append(b"")
            while b"  Data " not in seen[-1] and select.select([reader], [], [], 30)[0]:
                seen[-1] += os.read(reader, 4096)
            link = run("ctl", "console", cwd=tmp_path)
            server.terminate()
        os.close(reader)
        os.close(writer)
    token = (tmp_path / "data/admin-token").read_text().strip()
    assert [token.encode() in text for text in seen] == [True, False]
    assert [b"carried on" in text for text in seen] == [False, True]
    assert all(b"roundlot.toml is here but is not used" in text for text in seen)
    assert link.stdout == f"http://{command[-1]}/#token={token}\n"
    assert "roundlot.toml is here but is not used" in link.stderr


@slow
@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("garbage [[", "roundlot.toml: not valid TOML"),
        ('[admin]\nlisten = "127.0.0.1:9878"', "each needs a port of its own"),
        ('[exchange]\ndata_dir = "roundlot.toml/data"', "is a file, or is under one"),
    ],
)
def test_check_config_refuses_the_file_that_is_here_if_it_cannot_start(tmp_path, text, said):
    (tmp_path / "roundlot.toml").write_text(text)
    result = run("check-config", cwd=tmp_path)
    assert (result.returncode, said in result.stderr) == (2, True), result.stderr


@slow
def test_the_log_has_the_operators_requests_and_a_clean_stop_is_no_outage(start):
    market = start(SIMULATED, process=True)
    market.wait(1)
    ctl(market, "kill", "A")
    assert re.search("Kill switch on +A", ctl(market, "status").stdout)
    market.stop()
    lines = [json.loads(line) for line in market.log.read_text().splitlines()]
    assert [(line["verb"], line["terms"]["firm"]) for line in lines if "verb" in line] == [("kill", "A")]
    assert "venue connected" in [line["event"] for line in lines]
    assert [line for line in lines if line["level"] != "info"] == []
    assert lines[-1]["event"] == "stopped"
    assert TOKEN not in market.log.read_text() + market.banner


@slow
def test_metrics_count_rejects_by_reason_and_messages_by_session(market):
    client = market.client()
    client.order("a", "buy", 100, "1.00", symbol="NOPE")
    client.order("b", "buy", 100, "1.00", symbol="NOPE")
    client.cancel("c", "never", "buy")
    client.send("D", "11=d")
    client.send("J", "70=1|71=0|626=1|857=0|54=1|55=ACME|53=1|6=1|75=20260302")
    client.send("V", "262=m|263=0|264=0|267=1|269=0|146=1|55=NOPE")
    answers = client.drain()
    market.connect("NOBODY").logon()
    text = market.http("/metrics")[1]
    assert dict(re.findall(r'roundlot_rejects_total{kind="(\w+",reason="\w+)"} (\S+)', text)) == {
        'order",reason="unknown_symbol': "2.0",
        'cancel",reason="unknown_order': "1.0",
        'session",reason="required_tag_missing': "1.0",
        'business",reason="unsupported_message_type': "1.0",
        'market_data",reason="unknown_symbol': "1.0",
        'logon",reason="refused': "1.0",
    }
    assert re.findall(r'roundlot_messages_total{direction="(\w+)",session="(\w+)"} (\S+)', text) == [
        ("in", "A", f"{client.seq - 1}.0"),
        ("out", "A", f"{len(answers) + 2}.0"),  # and the Logon and a Heartbeat
    ]


@slow
def test_an_order_is_listed_under_its_own_name_and_not_its_cancels(market):
    buyer, seller = market.client(), market.client("B")
    buyer.order("first", "buy", 300, "49.00")
    buyer.replace("second", "first", "buy", 300, "49.50")
    buyer.drain()
    seller.order("sale", "sell", 100, "49.50")
    seller.drain()
    buyer.cancel("cancel", "second", "buy")
    buyer.drain()
    buyer.order("refused", "buy", 100, "49.001")
    buyer.drain()
    market.http("/api/trades/1/correct", {"price": "49.40", "own_motion": True})

    def exported(what, *columns):
        rows = csv.DictReader(io.StringIO(run("export", what, "-c", market.config, "--session", "A").stdout))
        return [tuple(row[column] for column in columns) for row in rows]

    names = ("first_client_order_id", "client_order_id", "cancel_client_order_id")
    assert exported("orders", *names) == [("refused", "refused", ""), ("first", "second", "cancel")]
    assert exported("trades", "client_order_id", "price") == [("second", "49.40")]
    assert [order["client_id"] for order in market.http("/api/orders")[1]["orders"]] == ["sale", "first"]
    assert market.http("/api/trades")[1]["trades"][0]["buyer"] == "A first"
    assert "no row matches" in run("export", "orders", "-c", market.config, "--symbol", "acme").stderr


@slow
def test_decode_finds_nothing_wrong_with_our_own_message_log(start):
    market = start(SESSIONS + "message_log = true\n")
    market.client("B").logout()
    market.stop()
    text = run("decode", market.folder / "data/messages/B.log").stdout
    assert (text.count("Logon  "), "!" in text) == (2, False)


@slow
def test_load_uses_a_configurations_sessions_and_reports_its_settings(start, tmp_path):
    copy = '[[sessions]]\ncomp_id = "COPY"\nfirm = "A"\ndrop_copy = true\n'
    market = start(copy + SESSIONS + 'password = "sésame"\n', clock="")
    market.config.write_text(market.config.read_text().replace("127.0.0.1:0", f"127.0.0.1:{market.port}", 1))
    words = ["load", "-c", market.config, "--rate", 200, "--duration", 0.5]
    result = json.loads(run(*words, "--json", "--html", tmp_path / "r.html").stdout)
    assert (result["passed"], result["settings"]["sender"], result["settings"]["rate"]) == (True, "A,B", 200)
    page = (tmp_path / "r.html").read_text()
    assert all(text in page for text in (result["started"], run("--version").stdout.strip(), "200/s for 0.5 s"))
    assert re.findall(r'<polyline class="(\w+)"', page.partition('class="envelope"')[2])[:3] == [
        "line2",
        "line1",
        "line0",
    ]
    assert "these can trade: A, B" in run(*words, "--sessions", 3).stderr
