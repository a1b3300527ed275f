"""Reads orders, cancels and replaces. What only FIX can get wrong becomes the command's flaw."""

from typing import Final

from exchange import reasons
from exchange.commands import Cancel, Flaw, NewOrder, Replace
from exchange.reasons import Reason
from exchange.terms import AT_MARKET, DAY, DO_NOT_ROUTE, ROUTE, SELL
from gateways.fix.dictionary import label
from gateways.fix.fields import MILLIONTHS, natural
from gateways.fix.message import Message
from gateways.order_entry.codes import INSTRUCTIONS, SELF_TRADE_MODES, SIDES, TIMES_IN_FORCE

MAX_TEXT: Final = 64
# Fields that change what an order means. Ignoring one would trade something the client did not ask for.
UNSUPPORTED_TAGS: Final = (99, 100, 110, 111, 152, 168, 211, 388, 389, 516, 1138, 9400, 9401)
UNCOMMON_TAGS: Final = frozenset((18, 7928, *UNSUPPORTED_TAGS))
PLAIN: Final = 1
UNCOMMON: Final = 2


def new_order(session: str, message: Message) -> NewOrder:
    reader = _Reader(message)
    client_id, account = reader.short_text(11), reader.short_text(1)
    side, quantity, price, time_in_force = reader.side(), reader.quantity(), reader.price(), reader.time_in_force()
    layout = message.layout
    if not layout.memo:
        layout.memo = PLAIN if UNCOMMON_TAGS.isdisjoint(layout.tags) else UNCOMMON
    instructions = 0 if layout.memo == PLAIN else reader.uncommon_terms()
    symbol, reply_to = symbol_of(message), message.reply_route()
    return NewOrder(
        session, client_id, symbol, side, quantity, price, time_in_force, instructions, account, reply_to, reader.flaw
    )


def cancel(session: str, message: Message) -> Cancel:
    side = SIDES.get(message.text(54), SELL)
    return Cancel(session, message.text(11), message.text(41), symbol_of(message), side, order_id(message))


def replace(session: str, message: Message) -> Replace:
    return Replace(new_order(session, message), message.text(41), order_id(message))


def symbol_of(message: Message) -> str:
    """A suffix in SymbolSfx (65) joins the symbol with a dot: BRK and B are BRK.B."""
    suffix = message.text(65)
    return f"{message.text(55)}.{suffix}" if suffix else message.text(55)


def order_id(message: Message) -> int:
    return max(0, natural(message.text(37)))


class _Reader:
    """Keeps the first flaw that it meets."""

    def __init__(self, message: Message) -> None:
        self.message = message
        self.flaw: Flaw | None = None

    def short_text(self, tag: int) -> str:
        text = self.message.text(tag)
        if len(text) > MAX_TEXT:
            self._note(reasons.BAD_TERMS, f"{label(tag)} is longer than {MAX_TEXT} characters")
        return text

    def side(self) -> int:
        side = SIDES.get(self.message.text(54), -1)
        return self._unsupported(54) if side < 0 else side

    def time_in_force(self) -> int:
        code = self.message.text(59)
        time_in_force = TIMES_IN_FORCE.get(code, -1) if code else DAY
        return self._unsupported(59) if time_in_force < 0 else time_in_force

    def quantity(self) -> int:
        field = self.message.field(38)
        if field is not None and field.exact and field.number >= 0 and not field.number % MILLIONTHS:
            return field.number // MILLIONTHS
        return self._note(reasons.BAD_QUANTITY, "missing" if field is None else field.value[:MAX_TEXT])

    def price(self) -> int:
        kind = self.message.text(40)
        if kind == "1":
            return AT_MARKET
        if kind != "2":
            return self._unsupported(40)
        field = self.message.field(44)
        if field is None:
            return self._note(reasons.BAD_TERMS, "a limit order needs a Price (44)")
        if field.number <= 0:
            return self._note(reasons.BAD_PRICE, field.value[:MAX_TEXT])
        if not field.exact:
            return self._note(reasons.BAD_TERMS, "Price (44) has too many digits")
        return field.number

    def uncommon_terms(self) -> int:
        for tag in UNSUPPORTED_TAGS:
            if self.message.has(tag):
                self._unsupported(tag)
        instructions = 0
        for code in self.message.text(18).split():
            if code not in INSTRUCTIONS:
                self._note(reasons.UNSUPPORTED, f"ExecInst (18) = {code}")
            instructions |= INSTRUCTIONS.get(code, 0)
        if instructions & ROUTE and instructions & DO_NOT_ROUTE:
            self._note(reasons.BAD_TERMS, "ExecInst (18) says both route and do not route")
        if self.message.has(7928):
            # Some exchanges add F for "within the firm", which is the only scope here.
            instructions |= SELF_TRADE_MODES.get(self.message.text(7928).removesuffix("F"), 0) or self._unsupported(
                7928
            )
        return instructions

    def _unsupported(self, tag: int) -> int:
        return self._note(reasons.UNSUPPORTED, f"{label(tag)} = {self.message.text(tag)[:MAX_TEXT]}")

    def _note(self, reason: Reason, detail: str) -> int:
        if self.flaw is None:
            self.flaw = Flaw(reason.code, detail)
        return 0
