"""A bare FIX 4.2 client, and the exchange as a process. The client does as little as it can while timed."""

import http.client
import json
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

SYMBOLS = [f"S{number}" for number in range(8)]
CHECKOUT = Path(__file__).resolve().parent.parent


def stamp():
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime())


class Peer:
    def __init__(self, port, name="LOAD", version="FIX.4.2"):
        self.sock = socket.create_connection(("127.0.0.1", port), timeout=30)
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.name, self.version, self.seq = name, version, 0
        self.sock.sendall(self.build("A", "98=0|108=300|141=Y|"))
        if b"\x0135=A\x01" not in self.receive():
            raise SystemExit(f"{name} could not log on")

    def build(self, kind, fields):
        self.seq += 1
        body = f"35={kind}|49={self.name}|56=ROUNDLOT|34={self.seq}|52={stamp()}|{fields}"
        raw = f"8={self.version}|9={len(body)}|{body}".replace("|", "\x01").encode()
        return raw + b"10=%03d\x01" % (sum(raw) % 256)

    def receive(self):
        if not (data := self.sock.recv(1 << 20)):
            raise SystemExit("the exchange closed the connection")
        return data


@contextmanager
def roundlot(sync="os", plain=False, tables="", symbols=SYMBOLS, sessions=("LOAD",), folder=None, journal=""):
    """Yields the process, with its `port` and `admin` port."""
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(folder or scratch, "market.toml")
        config.write_text(
            f'[journal]\nsync = "{sync}"\n{journal}\n[fix]\nlisten = "127.0.0.1:0"\n'
            '[admin]\nlisten = "127.0.0.1:0"\ntoken = "benchmark"\n'
            + "".join(f'[[sessions]]\ncomp_id = "{name}"\n' for name in sessions)
            + "".join(f'[[instruments]]\nsymbol = "{name}"\nprevious_close = "50.00"\n' for name in symbols)
            + tables
        )
        # Started in the checkout, Python finds the source before the installed, compiled package.
        command = [sys.executable, "-m", "gateways", "serve", "--config", config]
        options = {"cwd": CHECKOUT if plain else scratch, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, text=True, **options) as process:
            try:
                banner = ""
                while "  Data " not in banner:
                    banner += process.stdout.readline() or sys.exit(f"the exchange did not start: {banner}")
                process.port, process.admin = (int(re.search(rf"{n} .*?:(\d+)", banner)[1]) for n in ("FIX", "HTTP"))
                process.config = config
                yield process
            finally:
                process.kill()


def call(process, path, body=None):
    connection = http.client.HTTPConnection("127.0.0.1", process.admin)
    connection.request(
        "POST" if body else "GET", path, body and json.dumps(body), {"Authorization": "Bearer benchmark"}
    )
    response = connection.getresponse()
    if response.status != 200:
        raise SystemExit(f"{path} was refused")
    return response.read().decode()


def resident_mb(process):
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(process.pid)])) / 1024
