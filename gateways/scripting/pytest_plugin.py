"""The `roundlot` fixture. pytest loads this module in every run, so it imports the exchange only when asked."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from gateways.scripting.private import PrivateExchange


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "roundlot(config=None, rulebook=None, start=None, living=False, seed=None): sets up the roundlot fixture",
    )


@pytest.fixture
def roundlot(request: pytest.FixtureRequest) -> Iterator[PrivateExchange]:
    """A fresh exchange on free ports, with a manual clock, settable away quotes and a counterparty."""
    marker = request.node.get_closest_marker("roundlot")
    exchange = _start(request.config, **(marker.kwargs if marker else {}))
    yield exchange
    exchange.close()


def _start(
    session: pytest.Config,
    config: str | None = None,
    rulebook: str | None = None,
    start: str | None = None,
    living: bool = False,
    seed: int | None = None,
) -> PrivateExchange:
    from datetime import datetime

    from gateways.scripting.private import PrivateExchange
    from gateways.settings.loading import load

    settings = load(session.rootpath / config if config else None)
    settings.fix.accept_any_comp_id = settings.fix.accept_any_comp_id or not config
    settings.exchange.rulebook = rulebook or settings.exchange.rulebook
    settings.clock.start = datetime.fromisoformat(start) if start else settings.clock.start
    settings.simulation.seed = settings.simulation.seed if seed is None else seed
    return PrivateExchange(settings, living)
