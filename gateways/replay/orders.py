"""Sends recorded order flow over FIX, and counts the executions that come out as they were recorded.

Each recorded execution becomes an IOC order from the other side. It is reproduced if that order
fills the very order that Nasdaq filled and no other, for the same size and price.
"""

import asyncio
import secrets
from dataclasses import dataclass

from exchange.model.prices import CENT, format_price
from gateways.fix import msg_types, tags
from gateways.fix.client import Client
from gateways.fix.fields import MILLIONTHS
from gateways.fix.message import Message
from gateways.history import lobster
from gateways.history.lobster import ADD, EXECUTE, REDUCE
from gateways.replay import environment
from gateways.replay.files import OrderFlow
from gateways.replay.times import Pace
from gateways.support.errors import UserError

IN_FLIGHT = 200  # requests, before we wait for the answers
MAX_REJECTS = 50  # with not one order accepted
FILL_TYPES = ("F", "1", "2")
FINAL_STATUSES = ("2", "3", "4", "8", "C")
REFUSALS = (msg_types.Reject, msg_types.BusinessMessageReject)
DROPPED = "orders that the file never ends, as it has a limited depth, once a later row showed that they had gone"

Fill = tuple[int, int, int]  # the recorded order's number, shares, price


@dataclass
class OrdersResult:
    symbol: str
    rows: int
    passed_over: int
    kind: str = "orders"
    orders: int = 0
    replaces: int = 0
    cancels: int = 0
    executions: int = 0
    reproduced: int = 0
    rejected: int = 0
    first_reject: str = ""
    cancel_rejects: int = 0
    dropped: int = 0
    hint: str = ""
    seconds: float = 0

    def lines(self) -> list[str]:
        share = f" ({self.reproduced / self.executions:.1%})" if self.executions else ""
        first = f" (the first: {self.first_reject})" if self.rejected else ""
        return [
            f"{self.reproduced:,} of {self.executions:,} recorded executions reproduced{share}",
            f"  Played       {self.rows:,} rows of {self.symbol} in {self.seconds:.1f} s",
            f"  Sent         {self.orders:,} orders, {self.replaces:,} replaces, {self.cancels:,} cancels, "
            f"{self.executions:,} IOC orders",
            f"  Refused      {self.cancel_rejects:,} cancels or replaces, {self.rejected:,} orders{first}",
            f"  Passed over  {self.passed_over:,} hidden executions, auction trades and halts",
            *([f"  Dropped      {self.dropped:,} {DROPPED}"] if self.dropped else []),
            *([f"  Check        {self.hint}"] if self.hint else []),
        ]


@dataclass
class Resting:
    name: str  # its latest ClOrdID
    buys: bool
    shares: int  # OrderQty, which fills do not lower
    price: int


async def play(flow: OrderFlow, options: environment.Options) -> OrdersResult:
    settings = environment.settings_for(options, [flow.symbol])
    settings.venues = []  # the recording is of one book, with nothing to route to
    async with environment.session(settings, options) as client:
        await asyncio.sleep(options.wait_s)
        trader, pace = Trader(client, flow), Pace(flow.events[0].time_ns, options.speed)
        try:
            for event in flow.events:
                await environment.until_due(client, pace, event.time_ns)
                await trader.play(event)
            await trader.read_answers()
            trader.result.seconds = pace.elapsed_s
            trader.require_acceptance(1)
        except asyncio.CancelledError:
            await trader.cancel_all()
            raise
        await trader.cancel_all()
    result = trader.result
    if result.executions and not (result.reproduced or result.hint) and settings.clock.mode != "always_open":
        result.hint = "nothing traded as recorded: is the market open at the time that [clock] gives?"
    return result


class Trader:
    def __init__(self, client: Client, flow: OrderFlow) -> None:
        self.result = OrdersResult(flow.symbol, flow.rows, flow.passed_over, dropped=flow.dropped)
        if all(event.price < 10 * CENT for event in flow.events):
            self.result.hint = "every price is under $0.10: LOBSTER's prices are dollars times 10,000, not dollars"
        self._client = client
        self._run = secrets.token_hex(4)  # an exchange takes a ClOrdID once a day
        self._requests = 0
        self._unanswered = 0
        self._accepted = False
        self._orders: dict[int, Resting] = {}
        self._numbers: dict[str, int] = {}  # by ClOrdID
        self._open: dict[int, str] = {}  # the ClOrdID that the exchange last reported

    async def play(self, event: lobster.Message) -> None:
        if event.kind == EXECUTE:
            await self._execute(event)
        elif event.kind == ADD:
            order = self._orders[event.order] = Resting("", event.buys, event.shares, event.price)
            self._request(msg_types.NewOrderSingle, event.order, self._terms(order))
            self.result.orders += 1
        elif event.kind == REDUCE and event.shares < (order := self._orders[event.order]).shares:
            order.shares -= event.shares
            self._request(
                msg_types.OrderCancelReplaceRequest, event.order, {tags.OrigClOrdID: order.name} | self._terms(order)
            )
            self.result.replaces += 1
        else:
            self._cancel(event.order, self._orders[event.order].name)
            self.result.cancels += 1
        if self._unanswered >= IN_FLIGHT:
            await self.read_answers()

    async def read_answers(self) -> list[Fill]:
        """Read the answers to all that was sent. Returns the fills of recorded orders."""
        self._unanswered = 0
        fills = [fill for message in await self._client.drain() if (fill := self._read(message))]
        self.require_acceptance(MAX_REJECTS)
        return fills

    def require_acceptance(self, rejects: int) -> None:
        if self.result.rejected >= rejects and not self._accepted:
            raise UserError(f"every order in {self.result.symbol} was rejected: {self.result.first_reject}")

    async def cancel_all(self) -> None:
        """Cancel what we left in the book, which would otherwise affect the next run."""
        await self.read_answers()
        for count, (number, name) in enumerate(list(self._open.items()), 1):
            self._cancel(number, name)
            if count % IN_FLIGHT == 0:
                await self._client.drain()
        await self._client.drain()

    async def _execute(self, event: lobster.Message) -> None:
        if self._unanswered:
            await self.read_answers()
        client, name, seq = self._client, self._new_name(), self._client.session.next_out

        def ends_it(message: Message) -> bool:
            if message.type in REFUSALS:
                return message.number(tags.RefSeqNum) == seq or message.text(tags.BusinessRejectRefID) == name
            return message.text(tags.ClOrdID) == name and message.text(tags.OrdStatus) in FINAL_STATUSES

        client.send(
            msg_types.NewOrderSingle,
            {tags.ClOrdID: name}
            | self._terms(Resting(name, not event.buys, event.shares, event.price))
            | {tags.TimeInForce: 3},
        )
        # Another acceptor may answer a TestRequest before its book has answered the order.
        await client.until(lambda: any(map(ends_it, client.inbox)), f"the last report on the IOC order {name}")
        fills = await self.read_answers()
        self.result.executions += 1
        self.result.reproduced += fills == [(event.order, event.shares, event.price)]

    def _read(self, message: Message) -> Fill | None:
        name, status = message.text(tags.ClOrdID), message.text(tags.OrdStatus)
        if message.type == msg_types.OrderCancelReject:
            self.result.cancel_rejects += 1
        elif message.type in REFUSALS or (message.type == msg_types.ExecutionReport and status == "8"):
            self.result.rejected += 1
            self.result.first_reject = self.result.first_reject or message.text(tags.Text) or "no reason was given"
        elif message.type == msg_types.ExecutionReport and (number := self._numbers.get(name)) is not None:
            self._accepted = True
            if status in FINAL_STATUSES:
                self._open.pop(number, None)
            else:
                self._open[number] = name
            if message.text(tags.ExecType) in FILL_TYPES:
                return number, message.number(tags.LastQty) // MILLIONTHS, message.number(tags.LastPx)
        return None

    def _cancel(self, number: int, name: str) -> None:
        terms = self._terms(self._orders[number])
        self._request(
            msg_types.OrderCancelRequest,
            number,
            {tags.OrigClOrdID: name}
            | {tag: terms[tag] for tag in (tags.Symbol, tags.Side, tags.TransactTime, tags.OrderQty)},
        )

    def _request(self, msg_type: str, number: int, fields: dict[int, object]) -> None:
        name = self._orders[number].name = self._new_name()
        self._numbers[name] = number
        self._unanswered += 1
        self._client.send(msg_type, {tags.ClOrdID: name} | fields)

    def _new_name(self) -> str:
        self._requests += 1
        return f"{self._run}-{self._requests}"

    def _terms(self, order: Resting) -> dict[int, object]:
        self._client.manager.begin()  # brings its stamp up to date
        side, stamp = 1 if order.buys else 2, self._client.manager.stamp
        return {
            tags.HandlInst: 1,
            tags.Symbol: self.result.symbol,
            tags.Side: side,
            tags.TransactTime: stamp,
            tags.OrderQty: order.shares,
            tags.OrdType: 2,
            tags.Price: format_price(order.price),
        }
