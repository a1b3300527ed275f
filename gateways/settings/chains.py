"""A call and a put for each expiry and strike of a chain."""

from decimal import Decimal

from exchange.model.options import osi_symbol, series_of
from gateways.settings.schema import ChainSettings, InstrumentSettings
from gateways.settings.setup import price
from gateways.support.calendar import date_number

DIME = Decimal("0.10")


def series_in(chain: ChainSettings, with_closes: bool) -> list[InstrumentSettings]:
    """Raises ValueError. Simulated traders value a series themselves, and a guessed close would mislead."""
    listed = []
    for months, expiry in enumerate(sorted(chain.expiries), 1):
        for strike in chain.strikes:
            for call in (True, False):
                millionths = price(strike, f"chain {chain.underlying} strike")
                symbol = osi_symbol(chain.underlying, date_number(expiry), call, millionths)
                if millionths % 1000 or expiry.year // 100 != 20 or series_of(symbol) is None:
                    raise ValueError(f"chain {chain.underlying}: {strike} for {expiry} has no OSI symbol")
                close = _close(chain, strike, call, months)
                listed.append(InstrumentSettings(symbol=symbol, previous_close=close if with_closes else None))
    return listed


def _close(chain: ChainSettings, strike: Decimal, call: bool, months: int) -> Decimal | None:
    """A plausible start for the simulation, not a valuation: time value falls with distance from the money."""
    spot = chain.underlying_close
    if spot is None or not price(spot, f"chain {chain.underlying} underlying_close"):
        return None
    time_value = max(4 * DIME, spot * (3 + months) / 100 - abs(spot - strike) / 3)
    return (max(spot - strike if call else strike - spot, Decimal(0)) + time_value) // DIME * DIME
