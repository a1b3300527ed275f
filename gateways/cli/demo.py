"""`roundlot demo`: one order sweeps the book and three away venues, over real FIX connections."""

import asyncio
import tempfile
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from exchange.book import Book, BookSide
from exchange.book.children import Child
from exchange.events import Event, Routed
from exchange.market import Market
from exchange.model.prices import format_price
from gateways.core.processor import Listener
from gateways.fix import msg_types, tags
from gateways.fix.client import Client, client_manager
from gateways.fix.message import Message
from gateways.server import server
from gateways.settings.loading import load
from gateways.support.errors import UserError

SYMBOL = "ACME"
RESTING_SHARES = 300
QUOTE_WAIT_S = 7.0
STATES = {"0": "accepted", "1": "partly filled", "2": "filled", "4": "cancelled", "8": "rejected"}


class Children(Listener):
    def __init__(self, market: Market) -> None:
        self.market = market
        self.sent: list[Child] = []

    def on_event(self, event: Event) -> None:
        if isinstance(event, Routed):
            self.sent.append(self.market.children[event.child_id])


async def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        settings = load(None, Path(folder))
        settings.fix.listen = settings.admin.listen = "127.0.0.1:0"
        settings.simulation.own_book = False
        settings.simulation.steps_per_second = 0  # the quotes hold still while we print them
        for venue in settings.venues:
            venue.listen = ""
        async with server.running(settings) as running:
            manager, home = client_manager(), settings.exchange.comp_id
            buyer, seller = Client(manager, "CLIENT1", home), Client(manager, "CLIENT2", home)
            await asyncio.gather(buyer.log_on(running.fix), seller.log_on(running.fix))
            await _sweep(running, buyer, seller)
            await asyncio.gather(buyer.log_out(), seller.log_out())


async def _sweep(running: server.Server, buyer: Client, seller: Client) -> None:
    console, children, book = (
        Console(highlight=False),
        Children(running.exchange.market),
        running.exchange.market.books[SYMBOL],
    )
    running.exchange.processor.listeners.append(children)
    await _wait_for_quotes(book, len(running.venues))
    offers = sorted(book.asks.quotes, key=lambda quote: quote.price)
    limit, shares = offers[-1].price, RESTING_SHARES + sum(quote.size for quote in offers)
    _send_order(seller, "REST", "2", RESTING_SHARES, offers[len(offers) // 2].price)
    await seller.drain()
    console.print(_quotes(book, running.exchange.gateway.comp_id))

    console.print(f"CLIENT1 sends a NewOrderSingle: [bold]buy {shares:,} {SYMBOL}, limit {format_price(limit)}[/]\n")
    _send_order(buyer, "SWEEP", "1", shares, limit)
    await buyer.until(lambda: buyer.inbox and buyer.inbox[-1].text(tags.LeavesQty) == "0", "the last fill", 2)
    console.print(_children(children.sent))
    console.print(_reports(list(buyer.inbox)))
    console.print("Next: [bold]roundlot serve[/], and connect your own FIX client.")


async def _wait_for_quotes(book: Book, venues: int) -> None:
    try:
        async with asyncio.timeout(QUOTE_WAIT_S):
            while len(book.asks.quotes) < venues:
                await asyncio.sleep(0.01)
    except TimeoutError:
        raise UserError(f"the simulated venues did not quote within {QUOTE_WAIT_S:g} s") from None


def _send_order(client: Client, name: str, side: str, shares: int, price: int) -> None:
    client.send(
        msg_types.NewOrderSingle,
        {
            tags.ClOrdID: name,
            tags.Symbol: SYMBOL,
            tags.Side: side,
            tags.TransactTime: client.manager.stamp,
            tags.OrderQty: shares,
            tags.OrdType: 2,
            tags.Price: format_price(price),
        },
    )


def _table(title: str, *columns: str) -> Table:
    """Columns whose name starts with a space hold numbers."""
    table = Table(title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD, min_width=50)
    for column in columns:
        table.add_column(column.strip(), justify="right" if column.startswith(" ") else "left")
    return table


def _quotes(book: Book, home: str) -> Table:
    def best(side: BookSide, market: str) -> tuple[str, str]:
        away = [(quote.price, quote.size) for quote in side.quotes if quote.venue.name == market]
        found = side.depth(1) if market == home else away
        return (f"{found[0][1]:,}", format_price(found[0][0])) if found else ("", "")

    table = _table(f"Quotes in {SYMBOL}", "Market", " Size", " Bid", " Offer", " Size")
    for market in [home, *sorted(quote.venue.name for quote in book.asks.quotes)]:
        table.add_row(market, *best(book.bids, market), *reversed(best(book.asks, market)))
    return table


def _children(sent: list[Child]) -> Table:
    table = _table("Child orders to the away venues", "Venue", "Type", " Shares", " Price", " Filled")
    for child in sent:
        filled = child.quantity - child.leaves
        table.add_row(child.venue, "ISO, IOC", f"{child.quantity:,}", format_price(child.price), f"{filled:,}")
    return table


def _reports(reports: list[Message]) -> Table:
    table = _table("Execution reports to CLIENT1", "Status", "Market", " Shares", " Price", " Left", " AvgPx")
    for report in reports:
        table.add_row(
            STATES.get(report.text(tags.OrdStatus), report.text(tags.OrdStatus)),
            *(report.text(t) for t in (tags.LastMkt, tags.LastQty, tags.LastPx, tags.LeavesQty, tags.AvgPx)),
        )
    return table
