"""One live line on the terminal. It is drawn rarely, as the generator sends nothing meanwhile."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager

from gateways.load.flow import Flow

REFRESH_S = 0.5


@contextmanager
def showing_progress(flow: Flow) -> Iterator[None]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    tally = flow.tally
    columns = (BarColumn(16), TextColumn("{task.description}"))
    progress = Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True)
    bar = progress.add_task("", total=flow.schedule.duration_ns)

    async def keep_drawing() -> None:
        answered, since = 0, time.monotonic()
        while True:
            await asyncio.sleep(REFRESH_S)
            rate = (tally.answered - answered) / (time.monotonic() - since)
            answered, since = tally.answered, time.monotonic()
            now_ns = time.monotonic_ns() - tally.start_ns
            line = f"{now_ns / 1e9:.0f} s  {rate:,.0f}/s  {tally.waiting:,} waiting  {tally.rejected:,} rejected"
            progress.update(bar, completed=now_ns, description=line, refresh=True)

    with progress:
        drawing = asyncio.create_task(keep_drawing())
        try:
            yield
        finally:
            drawing.cancel()
