"""The symbol that a message names: plainly, with a suffix, or as an option's fields."""

from typing import Final

from exchange.model.options import osi_symbol, series_of
from gateways.fix import tags
from gateways.fix.fields import natural
from gateways.fix.layout import INSTRUMENT_PARTS
from gateways.fix.message import Entry, Message

LEG_PARTS: Final = {
    tags.LegSymbolSfx: tags.SymbolSfx,
    tags.LegCFICode: tags.CFICode,
    tags.LegSecurityType: tags.SecurityType,
    tags.LegMaturityMonthYear: tags.MaturityMonthYear,
    tags.LegPutOrCall: tags.PutOrCall,
    tags.LegStrikePrice: tags.StrikePrice,
    tags.LegMaturityDate: tags.MaturityDate,
}
PADDED_OSI: Final = 21
RIGHTS: Final = {"0": "P", "1": "C"}
# The first letter of a CFICode: equities, funds, rights and warrants, options; other, and not said.
LISTED_CATEGORIES: Final = "ECROMX"


def in_message(message: Message) -> str:
    symbol = message.text(tags.Symbol)
    if len(symbol) != PADDED_OSI and not message.layout.describes_instrument:
        return symbol
    return join(symbol, {field.tag: field for field in message.fields if field.tag in INSTRUMENT_PARTS})


def in_entry(entry: Entry) -> str:
    return join(entry[tags.Symbol].value, entry) if tags.Symbol in entry else ""


def in_leg(leg: Entry) -> str:
    if tags.LegSymbol not in leg:
        return ""
    return join(leg[tags.LegSymbol].value, {plain: leg[tag] for tag, plain in LEG_PARTS.items() if tag in leg})


def join(symbol: str, parts: Entry) -> str:
    """BRK and B are BRK.B. ACME with a maturity, a right and a strike is its compact OSI symbol.

    Parts that do not fit together give a text that is no symbol, and that says why.
    """
    values = {tag: field.value for tag, field in parts.items() if tag in INSTRUMENT_PARTS}
    cfi, kind = values.get(tags.CFICode, "X"), values.get(tags.SecurityType, "")
    if cfi[:1] not in LISTED_CATEGORIES:
        return f"{symbol} with CFICode (461) = {cfi[:6]}"
    symbol = symbol[:6].rstrip() + symbol[6:] if len(symbol) == PADDED_OSI else symbol
    month, day = values.get(tags.MaturityMonthYear, ""), values.get(tags.MaturityDay, "")
    expiry = values.get(tags.MaturityDate) or (month + day.zfill(2) if day and len(month) == 6 else month)
    right = RIGHTS.get(values.get(tags.PutOrCall, ""), cfi[1:2] if cfi[:2] in ("OC", "OP") else "")
    strike = parts[tags.StrikePrice].number if tags.StrikePrice in parts else 0
    if (cfi[:2] in ("OC", "OP") and right != cfi[1]) or not (expiry.startswith(month) or "w" in month):
        return f"{symbol} with two rights or maturities"
    series = series_of(symbol) if len(symbol) > 6 else None
    # A warrant or a preferred share has a suffix, or a fifth letter.
    is_common = len(symbol) < 5 and symbol.isalpha() and tags.SymbolSfx not in values
    if (series is not None and kind == "CS") or (is_common and (kind in ("WAR", "PS") or cfi[:2] in ("EP", "RW"))):
        return f"{symbol} of the type {kind or cfi[:6]}"
    if tags.StrikePrice in parts and not (strike or expiry or series):  # a blank option's fields, as some systems send
        right = ""
    if series is not None:
        agrees = strike in (0, series.strike) and right in ("", "PC"[series.is_call])
        is_same = agrees and (str(series.expiry).startswith(expiry) or "w" in expiry)
        return symbol if is_same else f"{symbol} with another maturity, right or strike"
    if strike or kind == "OPT" or cfi[:1] == "O" or (kind in ("", "NONE") and (expiry or right)):
        if natural(expiry) // 1_000_000 == 20 and right and strike > 0 and not strike % 1000 and len(symbol) <= 6:
            return osi_symbol(symbol, natural(expiry), right == "C", strike)
        return f"{symbol} without a whole maturity date, PutOrCall (201) and strike"
    return f"{symbol}.{values[tags.SymbolSfx]}" if tags.SymbolSfx in values else symbol
