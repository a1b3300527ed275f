"""The operation that explains what happened to an order."""

import asyncio
import json
import os
import sys
from typing import Annotated

from msgspec import Meta

from gateways.admin.market import Answer
from gateways.admin.operations import Conflict, NotFound, operation
from gateways.assembly.exchange import Exchange
from gateways.support.packaged import CONFIG_VARIABLE

Text = Annotated[str, Meta(max_length=256, pattern=r"\A[^\x00]*\Z")]

AT_ONCE = 4
_running: set[object] = set()


@operation("GET", "/api/explanations/{client_id}")
async def explain(exchange: Exchange, client_id: Text, *, session: Text = "") -> Answer:
    """Tell why each order with this ClOrdID did what it did.

    client_id: The ClOrdID of the order, or of a replace or cancel of it.
    session: Only this session's, if several have used the ClOrdID.
    Example: order-1
    """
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
            env={name: value for name, value in os.environ.items() if name != CONFIG_VARIABLE},
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.PIPE,
        )
        answer, errors = await child.communicate()
    finally:
        _running.discard(slot)
    if child.returncode:
        raise NotFound(errors.decode(errors="replace").strip().rpartition("\n")[2].removeprefix("roundlot: "))
    return {"stories": json.loads(answer)}
