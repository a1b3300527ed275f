"""The `roundlot` fixture. pytest loads this module in every run, so it imports the exchange only when asked."""

import importlib.util
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import pytest

ROOT = Path(__file__).resolve().parents[1]
EXCHANGE: pytest.StashKey[Any] = pytest.StashKey()
MARKER = "roundlot(config, rulebook, start, symbols, living, seed): sets up the roundlot fixture"


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", MARKER)


@pytest.fixture
def roundlot(request: pytest.FixtureRequest) -> Iterator[Any]:
    """A fresh exchange on free ports, with a manual clock, settable away quotes and a counterparty."""
    marker = request.node.get_closest_marker("roundlot")
    options, folders = dict(marker.kwargs) if marker else {}, [request.path.parent, request.config.rootpath]
    if marker and marker.args:
        pytest.fail(f"name each argument of the marker: {MARKER}", pytrace=False)
    if all(map(_is_ours, ("exchange", "gateways"))):
        from gateways.scripting.fixture import start
    else:
        from roundlot.remote import start  # type: ignore[assignment]
    exchange = request.node.stash[EXCHANGE] = start(folders, options)
    yield exchange
    del request.node.stash[EXCHANGE]
    exchange.close()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and EXCHANGE in item.stash and (text := item.stash[EXCHANGE].conversation()):
        report.sections.append(("FIX conversation with Roundlot", text))
    return report


def _is_ours(package: str) -> bool:
    """A project may have a module of that name. The exchange must then run in another process."""
    try:
        spec = importlib.util.find_spec(package)
    except ValueError:  # it is in sys.modules without a spec, as a mock is
        return False
    return spec is not None and spec.origin is not None and Path(spec.origin).resolve().parent == ROOT / package
