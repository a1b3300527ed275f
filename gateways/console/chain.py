"""An option chain: the calls and puts of one underlying and expiry, by strike."""

from exchange.book import Book
from exchange.market import Market
from exchange.model.prices import format_price
from exchange.nms import protection
from gateways.admin.market import Answer, price_or_none

MOST_STRIKES = 200
MOST_UNDERLYINGS = 500


class Chains:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._listed = -1
        # The symbols of the call and the put, by underlying, expiry and strike.
        self._series: dict[str, dict[int, dict[int, dict[bool, str]]]] = {}

    def chain(self, shown: Book, underlying: str, expiry: int) -> Answer | None:
        """Unless another is asked for, the chain that the symbol on the screen belongs to."""
        self._index()
        if not self._series:
            return None
        own = shown.series
        names = [underlying, own.underlying if own else shown.symbol, min(self._series)]
        underlying = next(name for name in names if name in self._series)
        expiries = self._series[underlying]
        expiry = next(each for each in (expiry, own.expiry if own else 0, min(expiries)) if each in expiries)
        strikes = sorted(expiries[expiry].items())
        at = next((at for at, (strike, _) in enumerate(strikes) if own and strike >= own.strike), 0)
        first = max(0, min(at - MOST_STRIKES // 2, len(strikes) - MOST_STRIKES))
        return {
            "underlying": underlying,
            "underlyings": list(dict.fromkeys([*sorted(self._series)[:MOST_UNDERLYINGS], underlying])),
            "expiry": expiry,
            "expiries": sorted(expiries),
            "strikes": [
                {
                    "strike": format_price(strike),
                    "call": self._quote(pair.get(True)),
                    "put": self._quote(pair.get(False)),
                }
                for strike, pair in strikes[first : first + MOST_STRIKES]
            ],
        }

    def _index(self) -> None:
        if self._listed == len(self._market.books):
            return
        self._listed, self._series = len(self._market.books), {}
        for book in self._market.books.values():
            if (series := book.series) is not None:
                strikes = self._series.setdefault(series.underlying, {}).setdefault(series.expiry, {})
                strikes.setdefault(series.strike, {})[series.is_call] = book.symbol

    def _quote(self, symbol: str | None) -> Answer | None:
        book = self._market.books.get(symbol or "")
        if book is None:
            return None
        bid, ask = (price_or_none(protection.national_best(book, side)) for side in (book.bids, book.asks))
        volume = 0 if book.totals is None else book.totals.own.volume
        return {"symbol": book.symbol, "bid": bid, "ask": ask, "last": price_or_none(book.last_sale), "volume": volume}
