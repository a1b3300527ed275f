"""The generator's own record of its orders, against which the reports are checked."""

from mypy_extensions import mypyc_attr

from exchange.model.prices import format_price
from gateways.fix import encode, tags
from gateways.fix.encode import SOH
from gateways.load.schedule import ScheduledStage


class Side:
    """Buying or selling one symbol, with the fields that say so written in advance."""

    def __init__(self, symbol: str, buys: bool, price: int, tick: int, levels: int) -> None:
        step = -tick if buys else tick
        self.symbol = symbol
        self.buys = buys
        self.fields = encode.fields({tags.Symbol: symbol, tags.Side: 1 if buys else 2}) + encode.prefix(tags.OrderQty)
        self.passive = [_limit(price + step * (level + 1), "0") for level in range(levels)]
        self.marketable = _limit(price - step * levels, "0")
        self.ioc = _limit(price - step * levels, "3")
        self.traded: dict[str, int] = {}  # shares by LastPx, away fills left out


def _limit(price: int, time_in_force: str) -> str:
    return encode.fields(
        {tags.HandlInst: 1, tags.OrdType: 2, tags.Price: format_price(price), tags.TimeInForce: time_in_force}
    )


@mypyc_attr(acyclic=True)
class Order:
    def __init__(self, side: Side, quantity: int, level: int) -> None:
        self.side = side
        self.quantity = quantity
        self.terms = f"{side.fields}{quantity}{SOH}"
        self.level = level  # among the passive prices, or -1
        self.client_id = ""
        self.amend_id = ""  # of the cancel or replace that awaits its answer
        self.filled = 0
        self.slot = -1  # in its trader's resting orders
        self.finished = False


@mypyc_attr(acyclic=True)
class Request:
    def __init__(self, kind: int, order: Order, due_ns: int, stage: ScheduledStage | None) -> None:
        self.kind = kind
        self.order = order
        self.due_ns = due_ns
        self.stage = stage  # None: a closing cancel, which is not measured
        self.answered = False
