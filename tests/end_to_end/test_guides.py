"""The manual's guides, followed as a reader would, and its references against what the product writes."""

import csv
import io
import json
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack

import pytest
from support.documents import ROOT, examples
from support.markets import ROUNDLOT, SESSIONS, free_port, run
from support.peers import wrap

from exchange.model.reasons import REASONS
from gateways.admin import metrics
from gateways.journal.replication import Standing
from gateways.support import packaged

pytestmark = pytest.mark.slow

PROGRAMS = {"roundlot": ROUNDLOT, "python": [sys.executable], "pytest": [sys.executable, "-m", "pytest"]}


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def first_cells(text):
    """The names in backticks in the first column of its tables."""
    return [name for cell in re.findall(r"(?m)^\| (`.*?) \| ", text) for name in re.findall("`(.+?)`", cell)]


def as_pattern(line):
    """Numbers, spacing and whatever … stands for may differ."""
    parts = {"…": ".*", " ": r"\s+"}
    words = re.split(r"(…| |\d+(?:\.\d+)?)", " ".join(line.split()))
    return "".join(parts.get(word, r"[\d.]+" if word[:1].isdigit() else re.escape(word)) for word in words)


class Reader:
    """Types the commands of a page's `console` blocks. Only the ports differ."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.output = folder, stack, ""
        self.ports = {"9878": str(free_port()), "8080": str(free_port())}

    def save(self, name, text):
        (self.folder / name).write_text(re.sub("9878|8080", lambda found: self.ports[found[0]], text))

    def follow(self, name):
        for block in examples(f"docs/{name}", "console"):
            for step in re.split(r"(?m)^\$ ", block)[1:]:
                command, *expected = step.splitlines()
                output = self.type(command)
                self.output += output
                for line in expected:
                    assert re.search(as_pattern(line), output), f"{command}: no {line!r} in\n{output}"

    def type(self, command):
        program, *words = shlex.split(command)
        options = {"cwd": self.folder, "text": True, "stdout": subprocess.PIPE}
        if words[0] != "serve":
            return subprocess.run([*PROGRAMS[program], *words], check=True, timeout=120, **options).stdout
        words += ["--listen", f"127.0.0.1:{self.ports['9878']}", "--admin", f"127.0.0.1:{self.ports['8080']}"]
        server = self.stack.enter_context(subprocess.Popen([*ROUNDLOT, *words], **options))
        self.stack.callback(server.terminate)
        banner = ""
        while "  Data " not in banner:
            banner += server.stdout.readline() or pytest.fail(f"{command} did not start")
        return banner


@pytest.fixture
def reader(tmp_path):
    with ExitStack() as stack:
        yield Reader(tmp_path, stack)


def test_getting_started_begins_with_a_fill(reader):
    reader.save("client.py", examples("docs/getting-started.md", "python")[0])
    reader.follow("getting-started.md")
    assert sum(map(int, re.findall(r"first: bought (\d+)", reader.output))) == 100
    assert re.fullmatch(r"first: ClOrdID.*\n", reader.type("python client.py"))
    reader.follow("logon.md")


def test_a_client_is_tested_in_ci(reader):
    for name, text in zip(("client.py", "test_client.py"), examples("docs/first-test.md", "python"), strict=True):
        reader.save(name, text)
    reader.follow("first-test.md")
    assert 'failures="0"' in (reader.folder / "report.xml").read_text()
    assert "drop_every  50" in reader.type("roundlot ctl --data-dir ci-data faults")


def test_the_algorithm_fills_its_order_and_does_the_same_again(tmp_path):
    fills = []
    for attempt in ("first", "second"):
        (tmp_path / attempt).mkdir()
        with ExitStack() as stack:
            reader = Reader(tmp_path / attempt, stack)
            reader.save("client.py", examples("docs/getting-started.md", "python")[0])
            reader.save("algo.toml", examples("docs/algorithms.md", "toml")[0])
            reader.save("twap.py", examples("docs/algorithms.md", "python")[0])
            reader.follow("algorithms.md")
            figures = json.loads(reader.type("roundlot report --data-dir run1 --json"))
        fills.append(list(csv.DictReader(io.StringIO((reader.folder / "fills.csv").read_text()))))
    assert fills[0] == fills[1]
    assert sum(int(row["shares"]) for row in fills[0]) == figures["shares_filled"] == figures["shares_ordered"] == 3000
    assert figures["symbols"]["ACME"]["vwap"] == pytest.approx(50.25, rel=0.02)


def test_each_reason_in_the_logon_guide_is_one_that_the_exchange_gives(start):
    guarded = '[[sessions]]\ncomp_id = "P"\npassword = "x"\n[[sessions]]\ncomp_id = "FAR"\nallow = ["192.0.2.1"]\n'
    market = start(SESSIONS + guarded + '[[sessions]]\ncomp_id = "S"\n')
    market.http("/api/sessions/S/suspend", {})
    market.client("A")
    market.client("B").logout()
    for name in ("NOBODY", "A", "S", "P", "FAR"):
        market.connect(name).logon()
    market.connect("B").logon("")
    market.connect("B", "FIX.4.1").logon()
    for version, extra in (("FIX.4.4", "789=99"), ("FIX.4.2", "")):
        peer = market.connect("B", version)
        peer.seq = 50
        peer.logon(extra)
    header = "49=B|56=ROUNDLOT|34=1|52=20000101-00:00:00|98=0|108=30|"
    fixt = market.connect("B", "FIXT.1.1").build("A", "98=0|108=30|141=Y|1137=2")
    others = [f"35=A|{header}", f"35=D|{header}", f"35=A|{header}".replace("ROUNDLOT", "X")]
    for raw in [*map(wrap, others), fixt, wrap(others[0])[:-4] + b"999\x01", b"\x16\x03\x01\x02\x00"]:
        peer = market.connect()
        peer.write(raw)
        peer.until_closed()
    said = "\n".join(each["why"] for each in market.http("/api/sessions")[1]["refused_logons"])
    reasons = first_cells(page("logon.md"))
    assert len(reasons) > 10
    assert [reason for reason in reasons if reason not in said] == [], said


def test_the_metrics_are_those_of_the_reference(start):
    market = start(venues="X")
    node = metrics.standby_exposition(Standing("standby", "standby", "", market.background.server.exchange.market))
    served = re.findall(r"(?m)^# TYPE (roundlot_\w+)", market.http("/metrics")[1] + node.decode())
    assert set(served) == {name for name in first_cells(page("metrics.md")) if name.startswith("roundlot_")}
    assert {"unknown_symbol", "unknown_order"} <= REASONS.keys()


@pytest.mark.parametrize("what", ["tape", "orders", "trades"])
def test_the_columns_of_an_export_are_those_of_the_reference(market, what):
    header = run("export", what, "-c", market.config).stdout.strip().split(",")
    assert header == first_cells(page("exports.md").partition(f"## `{what}`")[2].partition("\n## ")[0])


def test_the_manual_and_its_examples_are_installed(tmp_path):
    listed = run("manual", cwd=tmp_path).stdout
    for path in (ROOT / "docs").rglob("*.md"):
        assert f"  {path.stem} " in listed
    assert run("manual", "rulebooks/nsx.md", cwd=tmp_path).stdout == (packaged.MANUAL / "rulebooks/nsx.md").read_text()
    assert "did you mean glossary?" in run("manual", "glosary", cwd=tmp_path).stderr
    assert "init --examples" in run("replay", "config/samples/messages.csv", cwd=tmp_path).stderr
    assert run("init", "--examples", cwd=tmp_path).returncode == 0
    assert "reproduced" in run("replay", "config/samples/messages.csv", cwd=tmp_path).stdout
    assert "File exists" in run("init", "--examples", cwd=tmp_path).stderr


def test_messages_and_examples_point_only_to_pages_that_are_installed():
    pages = {path.stem for path in (ROOT / "docs").rglob("*.md")}
    files = [*ROOT.glob("gateways/**/*.py"), *ROOT.glob("config/**/*.t*"), *ROOT.glob("docs/**/*.md")]
    named = {name for path in files for name in re.findall(r"roundlot manual ([\w-]+)`", path.read_text("utf-8"))}
    assert len(named) > 5
    assert named <= pages
    assert "docs/" not in packaged.DEFAULT_MARKET.read_text()
