"""The part of the configuration that the market itself runs by."""

from decimal import Decimal

from exchange.commands import Configure
from exchange.instruments import Instrument
from exchange.members import Member
from exchange.prices import DOLLAR, MAX_PRICE, parse_price
from exchange.rulebooks.catalogue import RULEBOOKS
from gateways.settings.schema import InstrumentSettings, SessionSettings, Settings
from gateways.settings.tomlfiles import suggest


def market_setup(settings: Settings) -> Configure:
    """Raises ValueError."""
    name = settings.exchange.rulebook
    if name not in RULEBOOKS:
        raise ValueError(f"exchange rulebook: unknown rulebook {name!r}{suggest(name, list(RULEBOOKS))}")
    return Configure(
        RULEBOOKS[name],
        [instrument(listed) for listed in settings.instruments],
        [member(session) for session in settings.sessions],
        [venue.name for venue in settings.venues],
    )


def instrument(listed: InstrumentSettings) -> Instrument:
    return Instrument(
        listed.symbol,
        previous_close=price(listed.previous_close, f"{listed.symbol} previous_close"),
        round_lot=listed.round_lot,
        tick=price(listed.tick, f"{listed.symbol} tick"),
    )


def member(session: SessionSettings) -> Member:
    return Member(session.comp_id, tuple(session.roles))


def price(value: Decimal | None, key: str) -> int:
    if value is None:
        return 0
    if not value.is_finite() or not Decimal("0.000001") <= value <= MAX_PRICE // DOLLAR:
        raise ValueError(f"{key}: must be from 0.000001 to {MAX_PRICE // DOLLAR:,}")
    try:
        return parse_price(f"{value:f}")
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None
