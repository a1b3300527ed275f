"""The pytest plugin, as a user's own tests meet it."""

import asyncio
import subprocess
import sys
from decimal import Decimal

import pytest
from support.documents import examples
from support.peers import Peer, split

pytestmark = pytest.mark.slow


def test_the_example_in_the_docs_passes_in_a_project_of_its_own(tmp_path):
    (tmp_path / "test_mine.py").write_text(examples("docs/scenarios.md", "python")[0])
    result = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True)
    assert "1 passed" in result.stdout, result.stdout


@pytest.mark.roundlot(start="2026-03-03T15:59:00")
async def test_an_async_client_trades_with_the_counterparty(roundlot):
    resting, peer = roundlot.sell("ACME", 300, "50.01"), Peer(None, "ANYONE")
    reader, writer = await asyncio.open_connection(roundlot.host, roundlot.port)
    peer.write = writer.write
    peer.send("A", "98=0|108=30")
    peer.order("b", "buy", 100, "50.01")
    assert split(await reader.readuntil(b"\x01150=F\x01"))[0][35] == "A"
    writer.close()
    roundlot.advance(60)
    assert (resting.status, resting.fills) == ("expired", [(100, Decimal("50.01"), "ROUNDLOT")])


def test_the_counterparty_survives_a_restart(roundlot):
    order = roundlot.buy("ACME", 100, "49.00")
    roundlot.restart()
    roundlot.cancel(order)
    assert (order.status, roundlot.book("ACME").bids) == ("canceled", [])


@pytest.mark.roundlot(living=True, seed=3)
def test_a_living_market_fills_a_resting_order_and_obeys_events(roundlot):
    resting = roundlot.sell("ACME", 100, "51.00")
    roundlot.trend("ACME", 4, 10)
    roundlot.advance(12)
    assert resting.status == "filled"
    roundlot.jump("ACME", -50)
    roundlot.burst("ACME", 2, 1)
    roundlot.dry_up("ACME", 5)
    book = roundlot.book("ACME")
    assert 25 < book.bids[0].price < book.asks[0].price - Decimal("0.05") < 27


def test_the_fixture_is_quiet_unless_it_is_asked_to_live(roundlot):
    roundlot.advance(60)
    assert roundlot.book("ACME") == ([], [])
    with pytest.raises(Exception, match="living=True"):
        roundlot.jump("ACME", 5)
