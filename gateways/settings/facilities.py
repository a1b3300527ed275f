"""The facilities' tables under [rules]."""

from typing import Any

from exchange.facilities.vocabulary import ITS_MARKET, VENUE_PREFIX
from exchange.model.members import Member
from exchange.model.rules import Rules
from gateways.settings import dollars
from gateways.settings.schema import Settings

RULEBOOKS = {"its": ("arca", "nsx"), "optimark": ("arca",), "offerings": ("arca",)}
SYMBOL_LISTS = ("network_b", "with_options", "funds")
LARGEST_AMOUNT = 10**15  # in millionths


def table(name: str, value: Any) -> Any:
    """`true` switches a facility on with its defaults. Money is written in dollars. Raises ValueError."""
    if value in (True, "true"):
        return {}
    if value in (False, "false"):
        return None
    if not isinstance(value, dict):
        raise ValueError(f"rules {name}: must be true, false or a table")
    return {key: _plain(name, key, each) for key, each in value.items()}


def check(rules: Rules) -> None:
    for name, rulebooks in RULEBOOKS.items():
        if getattr(rules, name) is not None and rules.name not in rulebooks:
            raise ValueError(f"rules {name}: only {' and '.join(rulebooks)} can have that facility")


def markets(settings: Settings, rules: Rules) -> list[Member]:
    """Under ITS each venue is a participant, which owns the commitments and obligations that it sends."""
    members = [Member(VENUE_PREFIX + venue.name, (ITS_MARKET,)) for venue in settings.venues if rules.its is not None]
    venues = {VENUE_PREFIX + venue.name for venue in settings.venues}
    for session in settings.sessions:
        if rules.its is not None and session.comp_id.startswith(VENUE_PREFIX):
            raise ValueError(f"session {session.comp_id}: under ITS such a name stands for another market")
        if session.comp_id in venues:
            raise ValueError(f"session {session.comp_id}: the journal keeps that venue's session under this name")
    return members


def _plain(name: str, key: str, value: Any) -> Any:
    try:
        if key.endswith(("_price", "_value")):
            return dollars.millionths(value, LARGEST_AMOUNT)
        if key.endswith("_table"):
            return sorted([dollars.millionths(cell, LARGEST_AMOUNT) for cell in row] for row in value)
    except (TypeError, ValueError):
        raise ValueError(
            f'rules {name} {key}: must be in dollars, such as "25.00" or [["0", "0.10"]], and at most 1,000,000,000'
        ) from None
    return [value] if key in SYMBOL_LISTS and isinstance(value, str) else value
