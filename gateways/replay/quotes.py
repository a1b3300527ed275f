"""Has simulated venues show recorded quotes, and watches over FIX what the exchange makes of them."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass

from exchange.model.terms import MAX_QUANTITY
from gateways.fix import encode, msg_types, tags
from gateways.fix.client import Client
from gateways.replay import environment
from gateways.replay.files import Quote, Quotes
from gateways.replay.times import Pace
from gateways.settings.addresses import address_of
from gateways.settings.schema import Settings, VenueSettings
from gateways.simulation import process
from gateways.simulation.hosting import simulating
from gateways.simulation.venue import SimulatedVenue
from gateways.support.errors import UserError
from gateways.support.lists import abbreviated
from gateways.support.textfiles import printable

LOGON_WAIT_S = 30.0
ANSWER_WAIT_S = 10.0
POLL_S = 0.02


@dataclass
class QuotesResult:
    symbols: list[str]
    venues: list[str]
    kind: str = "quotes"
    quotes: int = 0
    sizes: str = "lots"
    not_firm: int = 0
    unplayable: int = 0
    first_unplayable: str = ""
    nbbo_refusal: str = ""
    nbbo_updates: int = 0
    locked: int = 0
    crossed: int = 0
    seconds: float = 0

    def lines(self) -> list[str]:
        lines = [
            f"{self.quotes:,} quotes in {abbreviated(self.symbols)} played in {self.seconds:.1f} s",
            f"  Venues       {', '.join(self.venues)}",
            f"  NBBO         {self.nbbo_updates:,} updates from the exchange",
            f"  Locked       after {self.locked:,} quotes ({self.locked / self.quotes:.1%})",
            f"  Crossed      after {self.crossed:,} quotes ({self.crossed / self.quotes:.1%})",
        ]
        if self.nbbo_refusal:
            lines[2:] = [f"  NBBO         not seen: {self.nbbo_refusal}"]
        lines.append(f"  Sizes        read as {self.sizes}; --sizes chooses")
        if self.not_firm:
            lines.append(f"  Not firm     {self.not_firm:,} quotes, whose condition withdrew a side")
        if self.unplayable:
            lines.append(
                f"  Withdrawn    {self.unplayable:,} that no venue can show (the first: {self.first_unplayable})"
            )
        return lines


class Feed:
    """One venue's side of its session with the exchange."""

    def __init__(self, venue: SimulatedVenue) -> None:
        self.venue = venue
        self.session = venue.session
        self.session.tap = self._on_tap
        self._token = ""
        self._answered = asyncio.Event()

    def show(self, quote: Quote, in_shares: bool) -> None:
        """Raises ValueError, with the venue's last quote withdrawn."""
        lot = 1 if in_shares else self.venue.processor.market.books[quote.symbol].round_lot
        bid_size, offer_size = (min(size * lot, MAX_QUANTITY) for size in (quote.bid_size, quote.offer_size))
        try:
            self.venue.quote(quote.symbol, quote.bid, bid_size, quote.offer, offer_size)
        except ValueError:
            self.venue.quote(quote.symbol, 0, 0, 0, 0)
            raise

    async def confirm(self) -> None:
        """Wait until the exchange has read all that the venue has sent. Returns at once if the venue is down."""
        if not self.session.logged_on:
            return
        self.session.turn.begin()
        self.venue.send_pending()
        connection, deadline = self.session.connection, self.venue.runner.loop.time() + ANSWER_WAIT_S
        self._token = f"REPLAY{self.session.next_out}"
        self._answered.clear()
        self.session.send(msg_types.TestRequest, encode.field(tags.TestReqID, self._token))
        while not self._answered.is_set() and self.session.connection is connection:
            if self.venue.runner.loop.time() > deadline:
                raise UserError(f"the exchange did not answer {self.venue.name} within {ANSWER_WAIT_S:g} s")
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_S):
                    await self._answered.wait()

    def _on_tap(self, direction: str, message: str) -> None:
        if direction == "in" and f"|{tags.TestReqID}={self._token}|" in message:
            self._answered.set()


class Nbbo:
    """The national best bid and offer, as the exchange's market data gives it."""

    def __init__(self, client: Client) -> None:
        self.best: dict[str, tuple[int, int]] = {}
        self.refusal = ""  # another exchange may take quotes without publishing an NBBO
        self._client = client

    async def subscribe(self, symbols: list[str]) -> None:
        for symbol in symbols:
            head = encode.fields(
                {
                    tags.MDReqID: f"NBBO {symbol}",
                    tags.SubscriptionRequestType: 1,
                    tags.MarketDepth: 1,
                    tags.MDUpdateType: 0,
                }
            )
            types = encode.group(tags.NoMDEntryTypes, [encode.field(tags.MDEntryType, kind) for kind in ("0", "1")])
            related = encode.group(
                tags.NoRelatedSym, [encode.fields({tags.Symbol: symbol, tags.SecurityExchange: "NBBO"})]
            )
            self._client.manager.begin()
            self._client.session.send(msg_types.MarketDataRequest, head + types + related)
        await self.read_answers()

    async def read_answers(self) -> int:
        """Returns the number of updates."""
        updates = 0
        for message in await self._client.drain():
            if message.type in (msg_types.MarketDataRequestReject, msg_types.Reject, msg_types.BusinessMessageReject):
                self.refusal = self.refusal or message.text(tags.Text) or "no reason was given"
            elif message.type == msg_types.MarketDataSnapshotFullRefresh:
                prices = {
                    e[tags.MDEntryType].value: e[tags.MDEntryPx].number
                    for e in message.entries(tags.NoMDEntries)
                    if tags.MDEntryType in e and tags.MDEntryPx in e
                }
                self.best[message.text(tags.Symbol)] = prices.get("0", 0), prices.get("1", 0)
                updates += 1
        return updates


async def play(recording: Quotes, options: environment.Options) -> QuotesResult:
    quotes = recording.quotes
    if recording.other_columns:
        options.announce(printable(f"Warning: passed over the columns {', '.join(recording.other_columns)}"))
    result = QuotesResult(sorted({quote.symbol for quote in quotes}), sorted({quote.venue for quote in quotes}))
    result.sizes, result.not_firm = "shares" if recording.in_shares else "lots", recording.not_firm
    settings = environment.settings_for(options, result.symbols)
    settings.venues = _venues(settings, result.venues, options)
    async with _feeds(settings, options) as feeds, environment.session(settings, options) as client:
        await _until_logged_on(feeds)
        nbbo = Nbbo(client)
        await nbbo.subscribe(result.symbols)
        if nbbo.refusal:
            options.announce(printable(f"The exchange refused to send its NBBO: {nbbo.refusal}"))
            result.nbbo_refusal = nbbo.refusal
        await asyncio.sleep(options.wait_s)
        pace = Pace(quotes[0].time_ns, options.speed)
        for quote in quotes:
            await environment.until_due(client, pace, quote.time_ns)
            try:
                feeds[quote.venue].show(quote, recording.in_shares)
            except ValueError as error:
                result.unplayable += 1
                result.first_unplayable = result.first_unplayable or f"line {quote.line}, {error}"
            # One at a time: the exchange would merge the updates of a burst, and hide a brief lock.
            await feeds[quote.venue].confirm()
            result.nbbo_updates += await nbbo.read_answers()
            bid, offer = nbbo.best.get(quote.symbol, (0, 0))
            result.quotes += 1
            result.locked += 0 < offer == bid
            result.crossed += 0 < offer < bid
        result.seconds = pace.elapsed_s
    return result


def _venues(settings: Settings, names: list[str], options: environment.Options) -> list[VenueSettings]:
    if settings.exchange.comp_id in names:
        raise UserError(f"the file has quotes from {settings.exchange.comp_id}, which is the exchange's own name")
    listed = {venue.name: venue for venue in settings.venues}
    venues = [listed.get(name) or VenueSettings(name=name, latency_ms=0) for name in names]
    if options.connect is not None and (unreachable := [venue.name for venue in venues if not venue.listen]):
        raise UserError(
            f"with --connect, --config must give each of the file's exchanges a [[venues]] table "
            f"with a listen address: there is none for {', '.join(unreachable)}"
        )
    return venues


@asynccontextmanager
async def _feeds(settings: Settings, options: environment.Options) -> AsyncIterator[dict[str, Feed]]:
    """The venues always run in this process. A private exchange is told to connect to them like any other."""
    async with AsyncExitStack() as stack:
        listeners = process.listeners(stack, settings.venues)
        for venue in settings.venues:
            where = address_of(listeners[venue.name])
            venue.connect = str(environment.connectable(where))
            if options.connect is not None:
                options.announce(f"{venue.name} listens on {where} for {settings.exchange.comp_id}")
        venues = await stack.enter_async_context(simulating(settings, listeners))
        yield {name: Feed(venue) for name, venue in venues.items()}


async def _until_logged_on(feeds: dict[str, Feed]) -> None:
    deadline = asyncio.get_running_loop().time() + LOGON_WAIT_S
    while waiting := [name for name, feed in feeds.items() if not feed.session.logged_on]:
        if asyncio.get_running_loop().time() > deadline:
            raise UserError(f"the exchange did not log on to {', '.join(waiting)} within {LOGON_WAIT_S:g} s")
        await asyncio.sleep(POLL_S)
    for feed in feeds.values():
        await feed.confirm()  # its subscription comes before the answer
