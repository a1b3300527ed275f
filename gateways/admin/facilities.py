"""Operations on ITS, OptiMark, special offerings and exchange distributions."""

from decimal import Decimal
from typing import Annotated

from msgspec import Meta

from exchange.commands import facilities
from exchange.facilities import catalogue
from exchange.facilities.offerings import approval
from exchange.facilities.state import FacilitiesState
from exchange.model.prices import format_price
from exchange.model.terms import MAX_QUANTITY
from gateways.admin.market import Answer, Reason, time_of
from gateways.admin.operations import Conflict, found, millionths, operation
from gateways.assembly.exchange import Exchange
from gateways.order_entry.reports import explain
from gateways.support.errors import UserError

Shares = Annotated[int, Meta(ge=1, le=MAX_QUANTITY)]
SharesOrNone = Annotated[int, Meta(ge=0, le=MAX_QUANTITY)]


@operation("GET", "/api/offerings")
def offerings(exchange: Exchange) -> Answer:
    """The special offerings and exchange distributions that are approved and not over."""
    state = _state(exchange, "offerings").offerings
    return {
        "offerings": [
            {
                "symbol": symbol,
                "session": each.terms.session,
                "shares": each.terms.shares,
                "price": format_price(each.terms.price),
                "state": "suspended" if each.suspended else "open" if each.order else "approved",
                "minimum_ends": time_of(each.minimum_ends_ns) if each.minimum_ends_ns else None,
                "sold": each.sold,
                "bought_to_stabilize": each.bought,
            }
            for symbol, each in state.offerings.items()
        ],
        "distributions": [
            {"symbol": symbol, "session": each.terms.session, "shares": each.terms.shares, "sold": each.sold}
            for symbol, each in state.distributions.items()
        ],
    }


@operation("POST", "/api/offerings/{symbol}/approve")
def approve_offering(
    exchange: Exchange,
    symbol: str,
    session: str,
    shares: Shares,
    price: Decimal,
    *,
    commission: Decimal | None = None,
    account: Reason = "",
    allot: str = "",
    stabilize: bool = False,
    over_allot: SharesOrNone = 0,
    special_circumstances: bool = False,
    below_bid: bool = False,
    no_minimum: bool = False,
    may_offer: bool = False,
) -> Answer:
    """Approve a special offering.

    session: The session that offers the shares.
    shares: How many are offered.
    price: The fixed price, in dollars.
    commission: The special commission, in dollars a share.
    account: Only this Account (1) is the seller. The session's others trade freely.
    allot: Firm allotments, as SESSION:SHARES with commas between them.
    stabilize: The offeror may buy to stabilize the price.
    over_allot: Shares that it may sell beyond the offering, when it stabilizes.
    special_circumstances: Approve an offering that is below the usual size.
    below_bid: Allow a price below our bid.
    no_minimum: Waive the least time for which it must stay open.
    may_offer: The offeror may also offer the symbol in the regular market.
    Example: ACME CLIENT1 10000 50.00 --commission 0.10
    """
    allotments = {}
    for word in filter(None, allot.split(",")):
        name, _, size = word.rpartition(":")
        if not (size.isascii() and size.isdecimal() and len(size) < 10):
            raise UserError(f"allot: expected SESSION:SHARES, not {word}")
        allotments[name] = int(size)
    terms = facilities.ApproveOffering(symbol, session, shares, millionths(price, "price"))
    terms.commission, terms.account = millionths(commission or None, "commission"), account
    terms.stabilizes, terms.over_allotment, terms.allotments = stabilize, over_allot, allotments
    terms.special_circumstances, terms.below_bid = special_circumstances, below_bid
    terms.no_minimum, terms.may_offer = no_minimum, may_offer
    return _submit(exchange, terms, [session, *allotments])


@operation("POST", "/api/offerings/{symbol}/end")
def end_offering(exchange: Exchange, symbol: str, *, stabilizing_only: bool = False) -> Answer:
    """Withdraw a special offering after its minimum period, or announce that its stabilizing is over.

    stabilizing_only: End only the stabilizing.
    Example: ACME
    """
    return _submit(exchange, facilities.EndSale(symbol, "stabilizing" if stabilizing_only else "offering"), [])


@operation("POST", "/api/distributions/{symbol}/approve")
def approve_distribution(
    exchange: Exchange,
    symbol: str,
    session: str,
    shares: Shares,
    *,
    parties: str = "",
    account: Reason = "",
    maker_unable: bool = False,
) -> Answer:
    """Approve an exchange distribution.

    session: The session that sells the shares.
    shares: How many are to be sold.
    parties: The other sessions that solicit for it, with commas between them.
    account: Only this Account (1) is the seller. The session's others trade freely.
    maker_unable: The seller is a market maker that could not sell the shares in its usual dealing.
    Example: ACME CLIENT1 10000 --parties CLIENT2
    """
    others = [name for name in parties.split(",") if name]
    terms = facilities.ApproveDistribution(symbol, session, shares, others, account, maker_unable)
    return _submit(exchange, terms, [session, *others])


@operation("POST", "/api/distributions/{symbol}/end")
def end_distribution(exchange: Exchange, symbol: str) -> Answer:
    """End an exchange distribution before all of it is sold.

    Example: ACME
    """
    return _submit(exchange, facilities.EndSale(symbol, "distribution"), [])


@operation("POST", "/api/optimark/suspend")
def suspend_cycles(exchange: Exchange, symbol: str = "", *, off: bool = False) -> Answer:
    """Suspend OptiMark's cycles in one symbol or in all; with `off`, lift that suspension.

    symbol: Only in this symbol.
    off: Lift the suspension.
    Example: ACME
    """
    state = _state(exchange, "optimark").optimark
    if symbol:
        found(exchange.market.books, symbol, "symbol")
    exchange.processor.submit(facilities.SuspendCycles(symbol, not off))
    return {"suspended": [symbol or "all" for symbol in state.suspended]}


@operation("GET", "/api/its")
def its(exchange: Exchange) -> Answer:
    """The openings that wait for other markets, and today's trade-through complaints."""
    state = _state(exchange, "its").its
    return {
        "unusual_markets": [venue or exchange.gateway.comp_id for venue in state.relieved],
        "openings": [
            {
                "symbol": symbol,
                "range": f"{format_price(each.low)}-{format_price(each.high)}" if each.high else None,
                "not_before": time_of(each.due_ns),
                "responders": each.responders,
            }
            for symbol, each in state.openings.items()
        ],
        "complaints": [
            {
                "case": case.number,
                "venue": case.venue,
                "symbol": case.symbol,
                "session": case.session,
                "trade": case.trade_id or None,
                "status": case.status,
                "excuse": case.excuse or None,
                "owed": format_price(int(case.owed)),
            }
            for case in state.cases
        ],
    }


@operation("POST", "/api/its/unusual")
def unusual_market(exchange: Exchange, venue: str = "", *, off: bool = False) -> Answer:
    """Record that a venue's quotes, or with no venue our own, are not firm; with `off`, that they are again.

    venue: The venue. Default: this exchange.
    off: Its quotes are firm again.
    Example: EAST
    """
    _state(exchange, "its")
    if not exchange.market.rulebook.is_full_its_member():
        raise Conflict("only arca hears complaints under ITS")
    if venue:
        found(exchange.market.venues, venue, "venue")
    exchange.processor.submit(facilities.Relief(venue, not off))
    return its(exchange)


def _state(exchange: Exchange, facility: str) -> FacilitiesState:
    market = exchange.market
    state = catalogue.state_of(market)
    if state is None or getattr(market.rules, facility) is None:
        raise Conflict(f"that facility is off: set {facility} = true under [rules]")
    return state


def _submit(
    exchange: Exchange,
    command: facilities.ApproveOffering | facilities.ApproveDistribution | facilities.EndSale,
    sessions: list[str],
) -> Answer:
    market, state = exchange.market, _state(exchange, "offerings").offerings
    found(market.books, command.symbol, "symbol")
    for session in sessions:
        found(exchange.gateway.sessions, session, "session")
    assert market.rules.offerings is not None
    if why := approval.objection(market, market.rules.offerings, state, command):
        raise Conflict(explain(why, market.rulebook))
    exchange.processor.submit(command)
    return offerings(exchange)
