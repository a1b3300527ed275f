"""The bounds on open orders, which keep the market within its memory."""

from exchange.book import Participant
from exchange.market import Market
from exchange.model import reasons
from exchange.model.reasons import Refusal


def check(market: Market, owner: Participant) -> Refusal | None:
    """Counting is slow. With room for n more orders, the next count is not needed until n more IDs are used."""
    rules, counts = market.rules, [len(each.open) for each in market.participants.values()]
    room = rules.market_open_orders - sum(counts)
    if room <= 0:
        return Refusal(reasons.NO_ROOM, f"{rules.market_open_orders} in the market")
    if len(owner.open) >= rules.session_open_orders:
        return Refusal(reasons.NO_ROOM, f"{rules.session_open_orders} for one session")
    market.room_until_id = market.last_order_id + min(room, rules.session_open_orders - max(counts))
    return None
