"""Reads ITS's administrative messages. Each is the Headline (148) of a News: `IND P/ACME 50.25-50.75`."""

import re
from collections.abc import Container

from exchange.commands import facilities
from exchange.model.prices import MAX_PRICE, parse_price

LONGEST = 2000
PRICE, SHARES = r"([\d.]{1,20})", r"(\d{1,9})"
OBLIGATION = rf"(BUY|SELL) {SHARES} ([AP]) ([\d.]{{1,20}}|MKT)"
QUOTE = r"(?: \d{1,9} [\d.]{1,20})"
# What follows the symbol, and how to say so to whoever gets it wrong.
FORMS = {
    "IND": (rf"{PRICE}-{PRICE}( TAPE)?", "LOW-HIGH [TAPE]"),
    "CXL": ("", ""),
    "RES": (rf"(?:{OBLIGATION}(?: {OBLIGATION})*)?", "[BUY|SELL SHARES A|P PRICE|MKT …]"),
    "CFM": ("", ""),
    "RPT": (rf"{PRICE} BOUGHT {SHARES} SOLD {SHARES}|NONE", "PRICE BOUGHT SHARES SOLD SHARES, or NONE"),
    "TT": (rf"{PRICE}(?: (?:BID|OFFER){QUOTE})?(?: FIRST (\d{{1,5}}))?", "PRICE [FIRST SECONDS]"),
    "LOCK": (rf"(BID|OFFER) (SHIP|UNLOCK){QUOTE}?", "BID|OFFER SHIP|UNLOCK"),
    "SAT": (SHARES, "CASE"),
    "COR": (SHARES, "CASE"),
    **dict.fromkeys(("2ND", "ANS", "MIT"), ("[ -~]{1,200}", "TEXT")),
}


def read(sender: str, headline: str, symbols: Container[str]) -> facilities.WireCommand:
    """Raises ValueError."""
    kind, name, *rest = [*headline.split(), "", ""]
    if kind not in FORMS or not name or len(headline) > LONGEST or not headline.isascii():
        raise ValueError(f"expected one of {', '.join(FORMS)} and then MARKET/SYMBOL, in {LONGEST} ASCII characters")
    venue, symbol = ("", name) if name in symbols or "/" not in name else name.split("/", 1)
    words = " ".join(rest).strip()
    found = re.fullmatch(FORMS[kind][0], words)
    if found is None:
        raise ValueError(f"the form is {kind} MARKET/SYMBOL {FORMS[kind][1]}".replace("…", "...").rstrip())
    match kind:
        case "IND":
            if _price(found[1]) > _price(found[2]):
                raise ValueError("a range gives its lower price first")
            return facilities.Indication(sender, symbol, _price(found[1]), _price(found[2]), bool(found[3]))
        case "CXL":
            return facilities.Indication(sender, symbol, 0, 0)
        case "RES" | "CFM":
            return facilities.Response(sender, symbol, obligations(words), kind == "CFM")
        case "RPT" if words == "NONE":
            return facilities.Participation(sender, symbol, 0, 0, 0)
        case "RPT":
            return facilities.Participation(sender, symbol, _price(found[1]), int(found[2]), int(found[3]))
        case "TT":
            return facilities.TradeThroughComplaint(sender, symbol, venue, _price(found[1]), int(found[2] or 0))
        case "LOCK":
            return facilities.LockComplaint(sender, symbol, venue, found[1] == "BID", found[2] == "SHIP")
        case "SAT" | "COR":
            return facilities.Remedy(sender, symbol, int(found[1]), kind == "SAT")
    return facilities.Remark(sender, symbol, venue, kind, words)


def quote_in(headline: str) -> tuple[bool, int, int] | None:
    """The quote that a complaint may end with: whether it is a bid, its shares and its price. Raises ValueError."""
    found = re.fullmatch(rf"(?:TT|LOCK) \S+ (?:\S+ )?(BID|OFFER) (?:\w+ )?{SHARES} {PRICE}", " ".join(headline.split()))
    return None if found is None else (found[1] == "BID", int(found[2]), _price(found[3]))


def obligations(words: str) -> list[facilities.Obligation]:
    listed = [
        facilities.Obligation(side == "BUY", int(shares), 0 if price == "MKT" else _price(price), capacity == "P")
        for side, shares, capacity, price in re.findall(OBLIGATION, words)
    ]
    if not all(each.shares for each in listed):
        raise ValueError("an obligation needs some shares")
    return listed


def _price(text: str) -> int:
    price = parse_price(text)
    if not 0 < price <= MAX_PRICE:
        raise ValueError(f"{text} is not a price from above 0 to 10,000,000")
    return price
