"""A simulated venue's reading of the quote in an ITS complaint."""

from types import SimpleNamespace

import pytest
from support.engine import new_market

from gateways.settings.schema import VenueFaults
from gateways.simulation.its import ItsResponder


@pytest.mark.parametrize(
    ("headline", "answered"),
    [
        ("TT P/ACME 50.00 BID 100 50.05", True),
        ("LOCK P/ACME OFFER SHIP 100 50.05", True),
        ("TT P/ACME 50.00 BID 100 1.2.3", False),
        ("TT P/ACME 50.00 BID 100 0.00000001", False),
        ("LOCK P/ACME BID SHIP 500 .", False),
        ("LOCK P/ACME BID SHIP 500 99999999999999999999", False),
    ],
)
def test_a_complaint_is_answered_only_if_its_quote_can_be_read(headline, answered):
    sent = []
    session = SimpleNamespace(turn=SimpleNamespace(begin=lambda: None), send=lambda kind, fields: sent.append(fields))
    ItsResponder("X", new_market(), None, session).read(headline, VenueFaults())
    assert ["ANS X/ACME EXCEPTION" in fields for fields in sent] == [True] * answered
