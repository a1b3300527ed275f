"""Removes an instrument or a session. The gateway has checked that nothing open depends on it."""

from exchange.market import Market
from exchange.operations import market_makers
from exchange.risk import pre_trade


def remove_instrument(market: Market, symbol: str) -> None:
    market.ledger.pack()  # so that no object refers to the book
    book = market.books.pop(symbol)
    market.to_sample.pop(book, None)
    market.manual_symbols.discard(symbol)
    market.children = {child.id: child for child in market.children.values() if child.parent.book is not book}
    market.corporate_actions = [action for action in market.corporate_actions if action.symbol != symbol]
    # The halt of an underlying also halts its options, so it stays while they do.
    if not any(each.series is not None and each.series.underlying == symbol for each in market.books.values()):
        market.halts.pop(symbol, None)


def remove_session(market: Market, session: str) -> None:
    market.ledger.pack()  # so that no object refers to the participant
    owner = market.participants.pop(session)
    market.children = {child.id: child for child in market.children.values() if child.parent.owner is not owner}
    market.suspended.discard(session)
    if owner.firm not in market.firms and all(other.firm != owner.firm for other in market.participants.values()):
        market.killed.discard(owner.firm)
    for book in market.books.values():
        if session in book.makers:
            market_makers.keep_only(market, book, book.makers - {session})
            market.touch(book)
    if owner.risk_groups:
        pre_trade.assign_groups(market)
