"""The symbol that a message names: plainly, with a suffix, or as an option's fields."""

from typing import Final

from exchange.model.options import osi_symbol
from gateways.fix import tags
from gateways.fix.fields import natural
from gateways.fix.message import Entry, Message

PARTS: Final = frozenset(
    (tags.SymbolSfx, tags.MaturityMonthYear, tags.PutOrCall, tags.StrikePrice, tags.MaturityDay, tags.MaturityDate)
)
LEG_PARTS: Final = {
    tags.LegSymbolSfx: tags.SymbolSfx,
    tags.LegMaturityMonthYear: tags.MaturityMonthYear,
    tags.LegPutOrCall: tags.PutOrCall,
    tags.LegStrikePrice: tags.StrikePrice,
    tags.LegMaturityDate: tags.MaturityDate,
}
PADDED_OSI: Final = 21


def in_message(message: Message) -> str:
    symbol = message.text(tags.Symbol)
    if len(symbol) != PADDED_OSI and not (message.has(tags.SymbolSfx) or message.has(tags.StrikePrice)):
        return symbol
    return join(symbol, {field.tag: field for field in message.fields if field.tag in PARTS})


def in_entry(entry: Entry) -> str:
    return join(entry[tags.Symbol].value, entry) if tags.Symbol in entry else ""


def in_leg(leg: Entry) -> str:
    if tags.LegSymbol not in leg:
        return ""
    parts = {plain: leg[tag] for tag, plain in LEG_PARTS.items() if tag in leg}
    right = leg[tags.LegCFICode].value[1:2] if tags.LegCFICode in leg else ""
    return join(leg[tags.LegSymbol].value, parts, right)


def join(symbol: str, parts: Entry, right: str = "") -> str:
    """BRK and B are BRK.B. ACME with a maturity, a right and a strike is its compact OSI symbol."""
    values = {tag: field.value for tag, field in parts.items()}
    if len(symbol) == PADDED_OSI:
        return symbol[:6].rstrip() + symbol[6:]
    if tags.StrikePrice in parts and len(symbol) <= 6:
        month, day = values.get(tags.MaturityMonthYear, ""), values.get(tags.MaturityDay, "")
        expiry = natural(values.get(tags.MaturityDate) or (month + day.zfill(2) if day else month))
        right = {"0": "P", "1": "C"}.get(values.get(tags.PutOrCall, ""), right)
        strike = parts[tags.StrikePrice].number
        if expiry // 1_000_000 == 20 and right in ("C", "P") and strike > 0 and not strike % 1000:
            return osi_symbol(symbol, expiry, right == "C", strike)
        return f"{symbol} without a whole maturity date, PutOrCall (201) and strike"
    return f"{symbol}.{values[tags.SymbolSfx]}" if tags.SymbolSfx in values else symbol
