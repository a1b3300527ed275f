"""Runs every partition of a market on this machine, each as a `serve` of its own."""

import os
import signal
import subprocess
import sys
from pathlib import Path

from gateways.support.errors import UserError

STOPS = (signal.SIGTERM, signal.SIGINT)


def serve_all(names: list[str], config: Path | None, data_dir: Path | None) -> None:
    """Until SIGTERM or Ctrl-C. One partition's failure leaves the others trading."""
    words = [f"--{option}={path}" for option, path in (("config", config), ("data-dir", data_dir)) if path]
    children: dict[str, subprocess.Popen[bytes]] = {}

    def stop(*_: object) -> None:
        for child in children.values():
            child.terminate()

    for number in STOPS:
        signal.signal(number, stop)
    for name in names:
        command = [sys.executable, "-P", "-m", "gateways", "serve", *words, f"--partition={name}"]
        children[name] = subprocess.Popen(command, env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)})
    failed = [name for name, child in children.items() if child.wait() not in (0, *(-number for number in STOPS))]
    if failed:
        raise UserError(f"partition {', '.join(failed)} failed: see the log above")
