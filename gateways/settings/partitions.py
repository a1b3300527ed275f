"""Divides one configuration's symbols among several exchange processes."""

import copy
from pathlib import Path

from exchange.model.options import series_of
from gateways.settings.schema import PartitionSettings, Settings
from gateways.settings.tomlfiles import suggest
from gateways.support.errors import UserError
from gateways.support.textfiles import as_fix_text


def check(settings: Settings) -> None:
    """Raises ValueError."""
    partitions = settings.partitions
    starts = [partition.first_symbol for partition in partitions if partition.first_symbol or not partition.symbols]
    if partitions and (starts.count("") != 1 or len(set(starts)) < len(starts)):
        raise ValueError(
            "partitions: exactly one must have neither symbols nor first_symbol, to take all that is left, "
            "and no two may have the same first_symbol"
        )
    for partition in partitions:
        if ":0" in (partition.fix[-2:], partition.admin[-2:]):
            raise ValueError(f"partition {partition.name}: its ports cannot be 0, since others must find them")


def home_of(settings: Settings, symbol: str) -> PartitionSettings:
    """An option goes with its underlying, whose halts it follows."""
    series = series_of(symbol)
    name = symbol if series is None else series.underlying
    ranges = [p for p in settings.partitions if (p.first_symbol or not p.symbols) and p.first_symbol <= name]
    listing = (partition for partition in settings.partitions if name in partition.symbols)
    return next(listing, None) or max(ranges, key=lambda partition: partition.first_symbol)


def partition_hint(settings: Settings, symbol: str) -> str:
    """What to add to `unknown symbol`, if the symbol is another partition's."""
    home = home_of(settings, symbol) if settings.partitions else None
    if home is None or home.name == settings.exchange.partition:
        return ""
    return f"; it belongs to partition {home.name} at {as_fix_text(home.advertise or home.fix)}"


def chosen(settings: Settings, name: str = "") -> list[Settings]:
    """The named partition's own settings, or every partition's. An undivided market is its only partition."""
    names = [partition.name for partition in settings.partitions]
    name = name or settings.exchange.partition
    if name and name not in names:
        raise UserError(f"the configuration has no partition {name}{suggest(name, names)}")
    return [_narrowed(settings, p) for p in settings.partitions if name in ("", p.name)] or [settings]


def _narrowed(whole: Settings, partition: PartitionSettings) -> Settings:
    own = copy.deepcopy(whole)
    own.exchange.partition = partition.name
    own.exchange.data_dir = str(Path(whole.exchange.data_dir, partition.name))
    own.fix.listen, own.admin.listen = partition.fix, partition.admin
    own.instruments = [listed for listed in own.instruments if home_of(whole, listed.symbol) is partition]
    if own.journal.nats is not None:
        own.journal.nats.name += f"-{partition.name}"
    for venue in own.venues:
        venue.listen = ""  # each partition simulates its own venues, on ports of their own
    return own
