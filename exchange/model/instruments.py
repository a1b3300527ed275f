"""What is traded."""

from msgspec import Struct


class Instrument(Struct, frozen=True, omit_defaults=True):
    symbol: str
    previous_close: int = 0
    round_lot: int = 100
    tick: int = 0  # 0: the rulebook's ticks
    listing: str = "exchange"  # on another exchange; or "nasdaq", or "primary" for our own
    primary_market: str = ""
    added: bool = False  # at run time, so no configuration file lists it
