"""A machine's clock that is behind the market's time."""

import pytest
from simulation.clock import SimulatedClock
from simulation.process import Process
from support.engine import MONDAY_10_NS
from support.markets import ACME, SESSIONS

from exchange.model.timers import SECOND
from gateways.settings.loading import load
from gateways.support.errors import UserError


@pytest.fixture
def start(tmp_path):
    (tmp_path / "market.toml").write_text(f'[journal]\nsync = "os"\n{ACME}{SESSIONS}')
    started = []

    def start(clock):
        if started:
            started[-1].files.close()
            started.pop().release()
        started.append(Process(load(tmp_path / "market.toml"), tmp_path / "data", clock))
        started[-1].exchange.open()
        return started[-1]

    yield start
    started[-1].release()


@pytest.mark.parametrize("restarts", [False, True])
def test_the_markets_time_runs_on_until_the_clock_has_caught_up(start, restarts):
    clock = SimulatedClock(MONDAY_10_NS)
    process = start(clock)
    clock.set(MONDAY_10_NS - 10 * SECOND)
    process = start(clock) if restarts else process
    seen = []
    for milliseconds in (0, 1000, 1000, 1_000_000):
        clock.elapse(milliseconds)
        process.keep_time()
        seen.append((process.market.now_ns - MONDAY_10_NS) / SECOND)
    assert seen == [0, 0.99, 1.98, 992]
    assert process.market.now_ns == clock.now_ns


def test_a_journal_more_than_a_day_ahead_is_refused(start):
    start(SimulatedClock(MONDAY_10_NS))
    with pytest.raises(UserError, match=r"clock is more than a day behind .* reached 2026-03-02T10:00:00-05:00"):
        start(SimulatedClock(MONDAY_10_NS - 86_401 * SECOND))
