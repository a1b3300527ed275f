"""A real QuickFIX initiator, validating by its dictionary, rejects nothing that we send."""

import queue
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from support.documents import ROOT, examples
from support.markets import free_port, run
from support.peers import stamp, terms

pytestmark = pytest.mark.slow

STOCK = Path(sys.prefix, "share/quickfix")
VERSIONS = {"FIX.4.2": ("4.2", "FIX42"), "FIX.4.4": ("4.4", "FIX44"), "FIXT.1.1": ("5.0SP2", "FIX50SP2")}
DATA = "263=1|264=0|267=[269=0;269=1;269=2]"


class QuickFix:
    def __init__(self, folder, port, version, ours):
        """Runs on the configuration that docs/fix.md gives."""
        flavour, name = VERSIONS[version]
        main, transport = STOCK / f"{name}.xml", STOCK / "FIXT11.xml"
        if ours:
            main, transport = folder / "main.xml", folder / "transport.xml"
            run("dictionary", "--fix-version", flavour, "-o", main, check=True)
            run("dictionary", "--fix-version", "FIXT.1.1", "-o", transport, check=True)
        text = examples("docs/fix.md", "ini")[0].replace("9878", str(port)).replace("FIX44.xml", str(main))
        text = text.replace("FIX.4.4", version).replace("ReconnectInterval=5", "ReconnectInterval=1")
        if version == "FIXT.1.1":
            text += f"DefaultApplVerID=FIX.5.0SP2\nTransportDataDictionary={transport}\nAppDataDictionary={main}\n"
        (folder / "client.cfg").write_text(text)
        command = [sys.executable, ROOT / "tests/support/quickfix_client.py", "client.cfg"]
        self.process = subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.lines, self.seen = queue.Queue(), []
        threading.Thread(target=lambda: [self.lines.put(line) for line in self.process.stdout], daemon=True).start()

    def send(self, line, *awaited):
        print(line, file=self.process.stdin, flush=True)
        self.wait(*awaited)

    def wait(self, *awaited):
        for text in awaited:
            while True:
                self.seen.append(self.lines.get(timeout=20))
                assert not any(f"|35={kind}|" in self.seen[-1] for kind in "3j"), self.seen[-3:]
                if text in self.seen[-1] and not self.seen[-1].startswith("sent"):
                    break


@pytest.fixture(params=[(version, ours) for version in VERSIONS for ours in (False, True)], ids=str)
def connected(start, tmp_path, request):
    version, ours = request.param
    tables = f'[[sessions]]\ncomp_id = "CLIENT1"\nextensions = {str(ours).lower()}\n[[sessions]]\ncomp_id = "B"\n'
    market = start(tables, venues="X", process=True)
    market.stop()
    market.config.write_text(market.config.read_text().replace("127.0.0.1:0", f"127.0.0.1:{free_port()}", 1))
    client = QuickFix(tmp_path, market.start().port, version, ours)
    try:
        client.wait("logon")
        yield market, client, version != "FIX.4.2" or ours
    finally:
        client.process.kill()


def test_trading_market_data_a_restart_and_a_resend(connected):
    market, client, modern = connected
    x = market.venues["X"]
    client.send(f"V 262=book|{DATA}|146=[55=ACME]", "35=W")
    client.send(f"V 262=nbbo|{DATA}|146=[55=ACME,207=NBBO]", "35=W")
    client.send(f"V 262=bad|{DATA}|146=[55=NOPE]", "35=Y")
    client.send(f"V 262=orders|266=N|{DATA}|146=[55=ACME]", "35=W")
    figures = ";".join(f"269={kind}" for kind in ("4578B" if modern else "4578"))
    client.send(f"V 262=day|263=1|264=0|267=[{figures}]|146=[55=ACME,207=NBBO]", "35=W")
    x.quote("49.90", 100, "50.00", 200)
    client.send(f"D 11=s|{terms('short', 300, '50.01')}|1=ACCT|59=1", "150=0")
    client.send(f"D 11=iso|{terms('buy', 100, '50.01')}|18=f", "|11=iso|", "269=2")
    client.send(f"V 262=now|266=N|263=0|264=0|267=[269=1;269=2;{figures}]|146=[55=ACME]", "|37=")
    client.send(f"D 11=own|{terms('buy', 50, '50.01')}|18=f|7928=D", "150=D")
    client.send(f"D 11=away|{terms('buy', 300, '50.00')}", "150=0")
    client.send(f"G 11=away2|41=away|{terms('buy', 400, '49.95')}", "150=E")
    x.fill(x.read(), 200, "50.00")
    client.wait("|30=X|", "150=5")
    client.send(f"F 11=c|41=away2|55=ACME|54=1|60={stamp()}", "150=4")
    client.send(f"F 11=c2|41=c|55=ACME|54=1|60={stamp()}", "35=9")
    for name, flaw in [("tick", "44=50.001"), ("size", "38=1.5"), ("s", ""), ("type", "40=P"), ("symbol", "55=NOPE")]:
        client.send(f"D 11={name}|{terms('buy', 100, '49.00', flaw)}", "150=8")
    client.send("H 11=s|55=ACME|54=2", "|17=0|")
    client.send("H 11=nothing|55=ACME|54=2", "103=5")
    client.send("AF 584=m|585=7", "|11=s|")
    client.send("x 320=list|559=4", "35=y" if modern else "35=d")
    client.send("c 320=define|321=3", "35=d")
    client.send("e 324=status|55=ACME|263=1", "35=f")
    client.send("g 335=hours|263=1", "35=h")

    market.kill()
    client.wait("logout")
    client.process.send_signal(signal.SIGSTOP)  # so that the fill happens while it is away
    other = market.start().client("B")
    other.order("b", "buy", 100, "50.01")
    other.expect("150=0", "150=F")
    client.process.send_signal(signal.SIGCONT)
    client.wait("logon", "|43=Y|")
    assert "|32=100|" in client.seen[-1]
    client.send(f"q 11=all|530=7|60={stamp()}", *["35=r"] * modern, "150=4")
    client.send("AF 584=m|585=7", "no open orders")
    client.send("1 112=END", "112=END")
