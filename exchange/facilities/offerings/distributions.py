"""An Exchange Distribution: approved crosses in the regular market, marked on the tape (Rule 7.64)."""

from msgspec.structs import replace

from exchange import events
from exchange.book import Order, Participant
from exchange.book.order_terms import NO_EXTRAS
from exchange.commands import Cross, Extras
from exchange.commands.facilities import ApproveDistribution
from exchange.events import Report, Trade
from exchange.facilities.facility import announce
from exchange.facilities.offerings import reasons
from exchange.facilities.state import Distribution, OfferingsState
from exchange.market import Market
from exchange.matching import tape
from exchange.model import terms as t
from exchange.model.prices import format_price
from exchange.model.reasons import Refusal
from exchange.orders import crosses, entry, lookup


def cross(market: Market, distribution: Distribution | None, command: Cross) -> None:
    why = Refusal(reasons.NO_DISTRIBUTION) if distribution is None else _check(market, distribution, command)
    if why is not None or distribution is None:
        for terms in command.sides:
            entry.reject(market, terms, why or Refusal(reasons.NO_DISTRIBUTION))
        return
    # From here it is any cross: 7.64(g).
    start = len(market.events)
    plain = [replace(side, extras=replace(side.extras or NO_EXTRAS, order_type="")) for side in command.sides]
    crosses.enter(market, Cross(command.id, plain), tape.DISTRIBUTION)
    for event in market.events[start:]:
        if isinstance(event, Report) and event.kind == events.ACCEPTED and not event.order.buys:
            distribution.selling.append((event.order.session, event.order.id))
        elif isinstance(event, Trade) and event.kind == tape.DISTRIBUTION:
            market.note(_seller(market, event), reasons.DISTRIBUTED)
            headline = f"DIST {event.shares} {distribution.terms.symbol} {format_price(event.price)}"
            announce(market, "", headline, Refusal(reasons.DISTRIBUTED))


def bars(market: Market, terms: ApproveDistribution, order: Order) -> Refusal | None:
    """Why this order may not go to the regular market."""
    book = order.book
    if not (order.buys and _is_own(terms, order.extras, order.account) and is_party(market, terms, order.owner)):
        return None
    if order.owner.session != terms.session or terms.account or not book.is_made_by(order.owner):
        return Refusal(reasons.NO_BIDS)
    ceiling = min(book.reference_price(), book.sale_before or book.reference_price())
    if order.quantity < book.round_lot or (order.price != t.AT_MARKET and order.reach() <= ceiling):
        return None
    return Refusal(reasons.MAKER_BID, f"at most {format_price(ceiling)}")


def is_party(market: Market, terms: ApproveDistribution, owner: Participant) -> bool:
    """The ban binds the firm, whichever of its sessions sends the order."""
    sessions = [session for session in (terms.session, *terms.parties) if session in market.participants]
    return any(market.participants[session].firm == owner.firm for session in sessions)


def note_report(market: Market, state: OfferingsState, distribution: Distribution, report: Report) -> None:
    """Shares that the sell side gave to the book or to other markets count too."""
    seller = (report.order.session, report.order.id)
    if seller in distribution.selling:
        distribution.sold += report.last_shares if report.kind == events.FILL else 0
        if not report.order.leaves:
            distribution.selling.remove(seller)
        if distribution.sold >= distribution.terms.shares:
            end(market, state, distribution)


def end(market: Market, state: OfferingsState, distribution: Distribution) -> None:
    symbol = distribution.terms.symbol
    del state.distributions[symbol]
    announce(market, "", f"DIST {symbol} TERMINATED", Refusal(reasons.DISTRIBUTION_OVER, f"{distribution.sold} sold"))


def _seller(market: Market, trade: Trade) -> Order:
    record = lookup.trade_numbered(market, trade.id)
    assert record is not None
    return record.seller


def _is_own(terms: ApproveDistribution, extras: Extras, account: str) -> bool:
    """An order that does not say that it is a customer's counts as the sender's own."""
    return extras.capacity != t.AGENCY or (bool(terms.account) and account == terms.account)


def _check(market: Market, distribution: Distribution, command: Cross) -> Refusal | None:
    terms, left = distribution.terms, distribution.terms.shares - distribution.sold
    for session, order_id in distribution.selling:
        left -= market.participants[session].open[order_id].leaves
    for side in command.sides:
        if side.session != terms.session and side.session not in terms.parties:
            return Refusal(reasons.NO_DISTRIBUTION)
        if terms.maker_unable and side.session == terms.session:
            return Refusal(reasons.MAKER_DISTRIBUTES)
        if side.side == t.SELL_SHORT or side.side == t.SELL_SHORT_EXEMPT:
            return Refusal(reasons.NO_SHORTS)
        if side.side == t.BUY and _is_own(terms, side.extras or NO_EXTRAS, side.account):
            return Refusal(reasons.NO_BIDS)
        if side.quantity > left:
            return Refusal(reasons.OVERSUBSCRIBED, str(left))
    return None
