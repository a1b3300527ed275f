"""Reads orders, crosses, cancels and replaces. What only FIX can get wrong becomes the command's flaw."""

from typing import Final

from mypy_extensions import mypyc_attr

from exchange.book.orders import NO_EXTRAS
from exchange.commands import Cancel, Extras, Flaw, NewOrder, Replace
from exchange.facilities.optimark.reasons import BAD_PROFILE
from exchange.model import reasons, terms
from exchange.model.prices import MAX_PRICE
from exchange.model.reasons import Reason
from exchange.rulebooks.arca import vocabulary as arca
from exchange.rulebooks.phlx import vocabulary as phlx
from gateways.fix.dictionary import label
from gateways.fix.fields import MILLIONTHS, natural
from gateways.fix.layout import Layout
from gateways.fix.message import Entry, Message
from gateways.fix.session import Session
from gateways.order_entry import codes, profiles, symbols

MAX_TEXT: Final = 64
LATEST_NS: Final = 4_200_000_000 * 10**9  # early in the next century
# Fields that change what an order means. Ignoring one would trade something the client did not ask for.
UNSUPPORTED_TAGS: Final = (152, 516)
EXTRA_TAGS: Final = (47, 63, 99, 100, 110, 111, 126, 168, 204, 211, 386, 388, 389, 432, 528, 548, 1138)
OWN_TAGS: Final = (9400, 9401, 9402, 9403, 9404, 9410, 9411)
UNCOMMON_TAGS: Final = frozenset((18, 7928, *UNSUPPORTED_TAGS, *EXTRA_TAGS, *OWN_TAGS))
PLAIN: Final = 1
UNCOMMON: Final = 2


def new_order(session: Session, message: Message) -> NewOrder:
    reader = _Reader(message)
    client_id, account = reader.short_text(11), reader.short_text(1)
    side, quantity, price, time_in_force = reader.side(), reader.quantity(), reader.price(), reader.time_in_force()
    layout, instructions, extras = message.layout, 0, None
    if not layout.memo:
        layout.memo = PLAIN if UNCOMMON_TAGS.isdisjoint(layout.tags) else UNCOMMON
    if layout.memo == UNCOMMON or reader.stops or time_in_force == terms.GTD:
        instructions, extras = reader.instructions(), reader.extras(session.our_id, time_in_force)
    return NewOrder(
        session.key,
        client_id,
        symbols.in_message(message),
        side,
        quantity,
        price,
        time_in_force,
        instructions,
        account,
        message.reply_route(),
        reader.flaw,
        extras,
    )


def cancel(session: str, message: Message) -> Cancel:
    side = codes.SIDES.get(message.text(54), terms.SELL)
    return Cancel(session, message.text(11), message.text(41), symbols.in_message(message), side, order_id(message))


def replace(session: Session, message: Message) -> Replace:
    return Replace(new_order(session, message), message.text(41), order_id(message))


def sides_of(cross: Message) -> list[Message]:
    """Each side of a cross as an order of its own: its fields, and those that the sides share."""
    start = cross.layout.position[552]
    shared = cross.fields[:start] + cross.fields[cross.layout.group_ends[start] :]
    sides = [shared + list(entry.values()) for entry in cross.entries(552)]
    return [Message(Layout(cross.type, [field.tag for field in fields]), fields) for fields in sides]


def complex_order(session: Session, message: Message) -> NewOrder:
    """It goes by its first leg's symbol. Its net price, which may be 0 or less, is among its extras."""
    reader, legs = _Reader(message), message.entries(555)
    parts = [(symbols.in_leg(leg), 624 in leg and leg[624].value == "1", reader.ratio(leg)) for leg in legs]
    extras = Extras(
        phlx.COMPLEX, non_customer=message.text(204) == "1", legs=tuple(parts), net_price=reader.net_price()
    )
    side = terms.BUY if message.text(54) == "B" else terms.SELL if message.text(54) == "C" else reader.side()
    order = NewOrder(
        session.key, reader.short_text(11), parts[0][0] if parts else "", side, reader.quantity(), terms.AT_MARKET
    )
    order.time_in_force, order.instructions, order.account = (
        reader.time_in_force(),
        reader.instructions(),
        reader.short_text(1),
    )
    order.reply_to, order.flaw, order.extras = message.reply_route(), reader.flaw, extras
    return order


def order_id(message: Message) -> int:
    return max(0, natural(message.text(37)))


@mypyc_attr(acyclic=True, free_list_len=1)
class _Reader:
    """Keeps the first flaw that it meets."""

    def __init__(self, message: Message) -> None:
        self.message = message
        self.flaw: Flaw | None = None
        self.stops = False
        self.on_close = False  # FIX 4.2 says so in OrdType

    def short_text(self, tag: int) -> str:
        text = self.message.text(tag)
        if len(text) > MAX_TEXT:
            self._note(reasons.BAD_TERMS, f"{label(tag)} is longer than {MAX_TEXT} characters")
        return text

    def side(self) -> int:
        side = codes.SIDES.get(self.message.text(54), -1)
        return self._unsupported(54) if side < 0 else side

    def time_in_force(self) -> int:
        code = self.message.text(59)
        time_in_force = codes.TIMES_IN_FORCE.get(code, -1) if code else terms.DAY
        return self._unsupported(59) if time_in_force < 0 else terms.AT_CLOSE if self.on_close else time_in_force

    def quantity(self) -> int:
        field = self.message.field(38)
        if field is not None and field.exact and field.number >= 0 and not field.number % MILLIONTHS:
            return field.number // MILLIONTHS
        return self._note(reasons.BAD_QUANTITY, "missing" if field is None else field.value[:MAX_TEXT])

    def price(self) -> int:
        kind = self.message.text(40)
        if kind != "2":
            self.stops, self.on_close = kind in ("3", "4"), kind in ("5", "B")
            if kind in ("1", "3", "5") or (kind == "P" and self.message.text(9400).upper() in arca.INSTRUCTIONS):
                return terms.AT_MARKET
            if kind not in ("4", "B"):
                return self._unsupported(40)
        field = self.message.field(44)
        if field is None:
            return self._note(reasons.BAD_TERMS, "a limit order needs a Price (44)")
        if field.number <= 0:
            return self._note(reasons.BAD_PRICE, field.value[:MAX_TEXT])
        if not field.exact:
            return self._note(reasons.BAD_TERMS, "Price (44) has too many digits")
        return field.number

    def net_price(self) -> int | None:
        kind, field = self.message.text(40), self.message.field(44)
        if kind == "1":
            return None
        if kind != "2":
            return self._unsupported(40)
        if field is None or not field.exact or abs(field.number) > MAX_PRICE:
            return self._note(reasons.BAD_TERMS, "a limit order needs a net Price (44) with at most six decimals")
        return field.number

    def ratio(self, leg: Entry) -> int:
        if 624 not in leg or leg[624].value not in ("1", "2"):
            return self._note(reasons.BAD_TERMS, "each leg needs a LegSide (624) of 1 or 2")
        if 623 not in leg:
            return 1
        if not leg[623].exact or leg[623].number % MILLIONTHS or not 0 < leg[623].number <= 1000 * MILLIONTHS:
            return self._note(reasons.BAD_TERMS, "LegRatioQty (623) must be a whole number from 1 to 1,000")
        return leg[623].number // MILLIONTHS

    def instructions(self) -> int:
        message = self.message
        for tag in UNSUPPORTED_TAGS:
            if message.has(tag):
                self._unsupported(tag)
        instructions = terms.CANCEL_ON_ACTION if message.text(9403) == "Y" else 0
        for code in message.text(18).split():
            if code not in codes.INSTRUCTIONS:
                self._note(reasons.UNSUPPORTED, f"ExecInst (18) = {code}")
            instructions |= codes.INSTRUCTIONS.get(code, 0)
        if instructions & terms.ROUTE and instructions & terms.DO_NOT_ROUTE:
            self._note(reasons.BAD_TERMS, "ExecInst (18) says both route and do not route")
        if message.has(7928):
            # Some exchanges add F for "within the firm", which is the only scope here.
            instructions |= codes.SELF_TRADE_MODES.get(message.text(7928).removesuffix("F")) or self._unsupported(7928)
        return instructions

    def extras(self, our_id: str, time_in_force: int) -> Extras | None:
        message = self.message
        display_tag = 1138 if message.has(1138) else 111
        if message.text(63) not in codes.SETTLEMENTS:
            self._unsupported(63)
        if (time_in_force == terms.GTD) != (message.has(432) or message.has(126)):
            self._note(reasons.BAD_TERMS, "TimeInForce (59) = 6 goes with ExpireDate (432) or ExpireTime (126)")
        order_type, destination = self.short_text(9400).upper(), self.short_text(100)
        standing, directed = order_type in arca.INSTRUCTIONS, order_type == arca.DIRECTED
        if message.has(211) and not standing:
            self._unsupported(211)
        if message.text(388) not in ("", "0"):
            self._unsupported(388)
        extras = Extras(
            order_type=order_type,
            display=self._shares(display_tag) if message.has(display_tag) and not standing else terms.ALL_SHOWN,
            clip=self._shares(display_tag) if standing else 0,
            offset=self._distance(211),
            discretion=self._distance(389),
            effective_ns=self._moment(168),
            contacts=(destination or message.text(76),) if directed else tuple(self.short_text(9404).split()),
            refresh_below=self._shares(9402),
            minimum=self._shares(110),
            stop_price=self._stop_price(),
            expire_date=max(0, natural(message.text(432))) if not message.has(126) else 0,
            expire_ns=self._moment(126),
            sessions=self._sessions(),
            destination="" if destination == our_id or directed else destination,
            capacity=codes.CAPACITIES.get(message.text(528) or message.text(47), 0),
            settlement=codes.SETTLEMENTS.get(message.text(63), ""),
            preferred_ticks=message.number(9401) if message.number(9401) >= 0 else self._unsupported(9401),
            cross_id=self.short_text(548),
            non_customer=message.text(204) == "1",
            profile=self._profile() if message.has(9410) else (),
            period_s=message.number(9411) if message.number(9411) >= 0 else self._unsupported(9411),
        )
        return None if extras == NO_EXTRAS else extras

    def _profile(self) -> tuple[tuple[int, int, int, int], ...]:
        try:
            return profiles.read(self.message.text(9410))
        except ValueError as error:
            self._note(BAD_PROFILE, str(error))
            return ()

    def _shares(self, tag: int) -> int:
        field = self.message.field(tag)
        if field is not None and (not field.exact or field.number < 0 or field.number % MILLIONTHS):
            return self._note(reasons.BAD_TERMS, f"{label(tag)} must be a whole number of shares")
        return self.message.number(tag) // MILLIONTHS

    def _distance(self, tag: int) -> int:
        """FIX signs an offset by its side. Here it can mean only one direction, so either sign will do."""
        field = self.message.field(tag)
        if field is not None and not (field.exact and abs(field.number) <= MAX_PRICE):
            return self._unsupported(tag)
        return abs(self.message.number(tag))

    def _moment(self, tag: int) -> int:
        return min(max(1, self.message.number(tag)), LATEST_NS) if self.message.has(tag) else 0

    def _stop_price(self) -> int:
        field = self.message.field(99)
        if not self.stops:
            return (
                self._note(reasons.BAD_TERMS, "StopPx (99) goes with OrdType (40) 3 or 4")
                if field and field.number
                else 0
            )
        if field is None or not field.exact or not 0 < field.number <= MAX_PRICE:
            return self._note(reasons.BAD_STOP_PRICE, "missing" if field is None else field.value[:MAX_TEXT])
        return field.number

    def _sessions(self) -> int:
        sessions = 0
        for entry in self.message.entries(386):
            name = entry[336].value.upper() if 336 in entry else ""
            sessions |= codes.SESSIONS.get(name) or self._note(reasons.UNSUPPORTED, f"{label(336)} = {name[:MAX_TEXT]}")
        return sessions

    def _unsupported(self, tag: int) -> int:
        return self._note(reasons.UNSUPPORTED, f"{label(tag)} = {self.message.text(tag)[:MAX_TEXT]}")

    def _note(self, reason: Reason, detail: str) -> int:
        if self.flaw is None:
            self.flaw = Flaw(reason.code, detail)
        return 0
