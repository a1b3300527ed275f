"""The operation that explains what happened to an order."""

import asyncio
import json
import sys
from typing import Annotated

from msgspec import Meta

from gateways.admin.market import Answer
from gateways.admin.operations import Conflict, NotFound, operation
from gateways.assembly.exchange import Exchange

Text = Annotated[str, Meta(max_length=256, pattern=r"\A[^\x00]*\Z")]

AT_ONCE = 4
_running: set[object] = set()


@operation("GET", "/api/explanations/{client_id}")
async def explain(exchange: Exchange, client_id: Text, *, session: Text = "") -> Answer:
    """The story of each order with this ClOrdID. `roundlot explain` prints it for a person."""
    if len(_running) >= AT_ONCE:
        raise Conflict(f"{AT_ONCE} explanations are being worked out: ask again in a moment")
    exchange.processor.end_turn()
    words = ["--json", f"--data-dir={exchange.settings.exchange.data_dir}", f"--session={session}", "--", client_id]
    _running.add(slot := object())
    try:
        # In a process of its own, so that the replay never holds up the sequencer.
        child = await asyncio.create_subprocess_exec(
            sys.executable,
            "-P",
            "-m",
            "gateways",
            "explain",
            *words,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.PIPE,
        )
        answer, errors = await child.communicate()
    finally:
        _running.discard(slot)
    if child.returncode:
        raise NotFound(errors.decode(errors="replace").strip().rpartition("\n")[2].removeprefix("roundlot: "))
    return {"stories": json.loads(answer)}
