"""What a load test sends, where, and what it must achieve. docs/load.md explains the keys."""

import os
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, field

from exchange.model.prices import CENT, DOLLAR, HUNDREDTH_OF_A_CENT, MAX_PRICE, format_price
from gateways.settings import tomlfiles
from gateways.settings.addresses import parse_address
from gateways.settings.schema import ClientTls, Name, Table
from gateways.support import textfiles
from gateways.support.errors import UserError

DEFAULT_SESSIONS = 4
DEFAULT_SENDER = "CLIENT{n}"
DEFAULT_RATE = 1000.0
DEFAULT_DURATION_S = 10.0

Rate = Annotated[float, Meta(ge=0, le=100_000_000)]
Seconds = Annotated[float, Meta(ge=0.01, le=86_400)]
Weight = Annotated[float, Meta(ge=0, le=1_000_000)]
Limit = Annotated[float, Meta(ge=0, le=10**12)]
Bound = Annotated[int, Meta(ge=1, le=10_000_000)]


class Mix(Table):
    passive: Weight = 0
    marketable: Weight = 0
    ioc: Weight = 0
    cancel: Weight = 0
    replace: Weight = 0


class Symbol(Table):
    symbol: Name
    price: Decimal
    tick: Decimal | None = None
    connect: str | None = None  # its partition, if not the profile's acceptor

    def price_and_tick(self) -> tuple[int, int]:
        price = _millionths(self.price, f"symbol {self.symbol} price")
        if self.tick is not None:
            return price, _millionths(self.tick, f"symbol {self.symbol} tick")
        return price, CENT if price >= DOLLAR else HUNDREDTH_OF_A_CENT


class Stage(Table):
    rate: Rate
    duration: Seconds
    ramp_to: Rate | None = None

    @property
    def end_rate(self) -> float:
        return self.rate if self.ramp_to is None else self.ramp_to

    @property
    def requests(self) -> int:
        return round((self.rate + self.end_rate) / 2 * self.duration)


class Thresholds(Table):
    min_rate: Limit | None = None
    max_p50_ms: Limit | None = None
    max_p99_ms: Limit | None = None
    max_p999_ms: Limit | None = None
    max_reject_percent: Annotated[float, Meta(ge=0, le=100)] | None = None


class Profile(Table):
    sessions: Annotated[int, Meta(ge=1, le=10_000)] | None = None
    rate: Rate | None = None
    duration: Seconds | None = None
    stages: Annotated[list[Stage], Meta(max_length=100)] = []
    mix: Mix = field(default_factory=lambda: Mix(passive=45, marketable=10, ioc=10, cancel=25, replace=10))
    symbols: Annotated[list[Symbol], Meta(min_length=1)] = field(
        default_factory=lambda: [Symbol(symbol="ACME", price=Decimal("50.00"))]
    )
    sizes: Annotated[list[Bound], Meta(min_length=1)] = field(default_factory=lambda: [100, 200, 300, 500])
    levels: Annotated[int, Meta(ge=2, le=1000)] = 10
    seed: int = 1
    max_open_orders: Bound = 50_000
    max_unanswered: Bound = 20_000
    timeout: Seconds = 10
    sync: Literal["fsync", "os"] | None = None
    connect: str | None = None
    sender: str = DEFAULT_SENDER
    target: Name = "ROUNDLOT"
    fix_version: Literal["4.2", "4.4", "5.0SP2"] = "4.4"
    password_env: str = ""
    tls: ClientTls | None = None
    home_market: Name | None = None
    alone: bool = False
    thresholds: Thresholds = field(default_factory=Thresholds)

    def plan(self) -> list[Stage]:
        rate = DEFAULT_RATE if self.rate is None else self.rate
        return self.stages or [Stage(rate=rate, duration=self.duration or DEFAULT_DURATION_S)]

    def senders(self) -> list[str]:
        if "{n}" in self.sender and "," not in self.sender:
            return [self.sender.replace("{n}", str(n + 1)) for n in range(self.sessions or DEFAULT_SESSIONS)]
        return [name.strip() for name in self.sender.split(",")][: self.sessions]

    def symbols_by_acceptor(self) -> dict[str | None, list[Symbol]]:
        """None is the private exchange."""
        places = [entry.connect or self.connect for entry in self.symbols]
        return {place: [s for s, at in zip(self.symbols, places, strict=True) if at == place] for place in places}

    def password(self) -> str:
        password = os.environ.get(self.password_env, "") if self.password_env else ""
        if self.password_env and not (password and password.isprintable()):
            raise UserError(f"the environment variable {self.password_env} must hold the password, on one line")
        return password


def read(path: Path | None, options: Mapping[str, object], thresholds: Mapping[str, object]) -> Profile:
    """The file, if any, under the command line's options. An option that is None was not given."""
    profile = Profile() if path is None else tomlfiles.read(path, Profile)
    if path is not None and not textfiles.read_text(path, legacy=True).strip():
        raise UserError(f"{path} is empty: leave it out to run with the defaults")
    if profile.stages and (profile.rate is not None or profile.duration is not None):
        raise UserError(f"{path}: give either [[stages]], or rate and duration")
    if path is not None and (tls := profile.tls) is not None:
        tls.ca, tls.certificate, tls.key = (p and str(path.parent / p) for p in (tls.ca, tls.certificate, tls.key))
    given = _given(options)
    document = msgspec.to_builtins(profile) | given
    document["thresholds"] |= _given(thresholds)
    if profile.stages and ("rate" in given or "duration" in given):
        if not ("rate" in given and "duration" in given):
            raise UserError(f"{path} has stages: to replace them, give both --rate and --duration")
        document["stages"] = []
    if "connect" in given and "sync" not in given:
        document["sync"] = None
    profile = tomlfiles.convert(document, Profile, "the command line")
    try:
        _check(profile)
    except ValueError as error:
        raise UserError(f"{path}: {error}" if path and not given else str(error)) from None
    return profile


def symbols_from(words: list[str]) -> list[dict[str, str]]:
    for word in words:
        if "=" not in word:
            raise UserError(f"--symbol {word}: give the price to trade around too, as in ACME=50.00")
    return [dict(zip(("symbol", "price"), word.rsplit("=", 1), strict=True)) for word in words]


def _given(options: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in options.items() if value is not None}


def _check(profile: Profile) -> None:
    if profile.tls is not None and profile.connect is None:
        raise ValueError("tls is for an acceptor that is already running, and needs connect")
    if profile.connect is not None:
        parse_address(profile.connect)
        if profile.sync:
            raise ValueError("sync is for the private exchange, and cannot go with connect")
    if not any(stage.requests for stage in profile.plan()):
        raise ValueError("the rate and duration come to no request at all")
    if not profile.mix.passive + profile.mix.marketable + profile.mix.ioc:
        raise ValueError("mix: give passive, marketable or ioc a weight, or there is no order to send")
    senders = profile.senders()
    if len(senders) < (profile.sessions or 0):
        raise ValueError(f"{profile.sessions} sessions need as many senders: list them, or use a pattern, CLIENT{{n}}")
    tomlfiles.convert(senders, list[Name], "sender")
    for what, names in (("sender", senders), ("symbol", [entry.symbol for entry in profile.symbols])):
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise ValueError(f"the {what} {name} is listed {count} times")
    for entry in profile.symbols:
        if entry.connect and not (parse_address(entry.connect) and profile.connect):
            raise ValueError(f"symbol {entry.symbol} connect: the profile needs a connect of its own too")
        price, tick = entry.price_and_tick()
        if price % tick:
            raise ValueError(f"symbol {entry.symbol} price: must be a multiple of the tick, {format_price(tick)}")
        if price <= profile.levels * tick:
            raise ValueError(f"symbol {entry.symbol} price: too low for {profile.levels} levels of bids below it")


def _millionths(amount: Decimal, key: str) -> int:
    if not (amount.is_finite() and 0 < amount <= MAX_PRICE // DOLLAR and amount == round(amount, 6)):
        raise ValueError(f"{key}: must be above 0 and at most {MAX_PRICE // DOLLAR:,}, with up to six decimals")
    return int(amount * DOLLAR)
