"""The fixture's exchange in a process of its own, for a project whose modules have the names of Roundlot's.

One process serves all the tests of a run, so that only the first waits for it to start.
"""

import atexit
import pickle
import subprocess
import sys
import threading
from functools import cache, partial
from pathlib import Path
from typing import Any

from roundlot.results import Order, RoundlotError

ROOT = Path(__file__).resolve().parents[1]
SERVE = f"import sys; sys.path.insert(0, {str(ROOT)!r}); from gateways.scripting.fixture import serve; serve()"
_turn = threading.Lock()


class RemoteExchange:
    """It has the methods of `PrivateExchange`."""

    def __init__(self, folders: list[Path], options: dict[str, Any]) -> None:
        self._orders: dict[str, Order] = {}
        self.host, self.port, self.comp_id, self._methods = self._call("start", folders, options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._methods:
            raise AttributeError(f"the roundlot fixture has no {name}: it has {', '.join(self._methods)}")
        return partial(self._call, name)

    def _call(self, method: str, /, *arguments: object, **keywords: object) -> Any:
        worker, request = _worker(), pickle.dumps((method, arguments, keywords))
        assert worker.stdin is not None and worker.stdout is not None
        with _turn:
            try:
                worker.stdin.write(request)
                worker.stdin.flush()
                result, orders = pickle.load(worker.stdout)
            except BaseException as error:  # a time-out too: its answer must not be taken for the next one's
                worker.kill()
                _worker.cache_clear()
                if isinstance(error, OSError | EOFError):
                    raise RoundlotError("the exchange's process has ended: see its error output") from None
                raise
        for order in orders:
            vars(self._orders.setdefault(order.name, order)).update(vars(order))
        if isinstance(result, Exception):
            raise result
        return self._orders[result.name] if isinstance(result, Order) else result


def start(folders: list[Path], options: dict[str, Any]) -> RemoteExchange:
    return RemoteExchange(folders, options)


@cache
def _worker() -> "subprocess.Popen[bytes]":
    worker = subprocess.Popen([sys.executable, "-P", "-c", SERVE], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    atexit.register(worker.terminate)
    return worker
