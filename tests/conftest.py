import signal
import subprocess

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("support")

from support.markets import Market  # noqa: E402

# A shell's background job ignores Ctrl-C, and so would every process that a test interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def check_invariants(request, monkeypatch):
    """Every exchange that a test starts checks them after each command, unless the test builds a large book."""
    monkeypatch.setenv("ROUNDLOT_CHECK_INVARIANTS", "0" if request.node.get_closest_marker("large_book") else "1")


@pytest.fixture(autouse=True)
def stop_on_fault(monkeypatch):
    """An internal error that no test has planted fails the test."""
    monkeypatch.setenv("ROUNDLOT_STOP_ON_FAULT", "1")


@pytest.fixture
def start(tmp_path):
    """Starts a market, and stops it after the test."""
    started = []

    def start(*args, **kwargs):
        folder = tmp_path / f"market{len(started)}"
        folder.mkdir()
        started.append(Market(folder, *args, **kwargs))
        return started[-1].start()

    yield start
    for market in started:
        market.stop()


@pytest.fixture
def market(start):
    return start()


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    for name in ("server", "trader", "stranger"):
        request = f"req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN={name} -keyout {name}.key -out {name}.pem"
        words = ["openssl", *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
        subprocess.run(words, cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(autouse=True)
def no_configuration_of_the_users(monkeypatch):
    monkeypatch.delenv("ROUNDLOT_CONFIG", raising=False)
