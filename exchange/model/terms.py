"""The vocabulary of an order. The numbers are stored in journals: add, never renumber."""

from enum import Enum
from typing import Final


class Term(Enum):
    __hash__ = object.__hash__  # Enum's own is written in Python, and these are keys on the order path


class Side(Term):
    BUY = 0
    SELL = 1
    SELL_SHORT = 2
    SELL_SHORT_EXEMPT = 3
    EITHER = -1  # only in a request that selects orders


class TimeInForce(Term):
    DAY = 0
    GTC = 1
    IOC = 2
    FOK = 3
    AT_OPEN = 4
    EXTENDED = 5  # a day order for every session
    GTD = 6  # until a date or a time
    AT_CLOSE = 7


class OrderStatus(Term):
    """An order's outcome is one of these too: NEW while it is open, then FILLED, CANCELLED or EXPIRED."""

    NEW = 0
    PARTLY_FILLED = 1
    FILLED = 2
    CANCELLED = 3
    EXPIRED = 4
    PENDING_CANCEL = 5
    PENDING_REPLACE = 6
    REJECTED = 7


# Short names for the members, which are also faster to load.
BUY: Final[Side] = Side.BUY
SELL: Final[Side] = Side.SELL
SELL_SHORT: Final[Side] = Side.SELL_SHORT
SELL_SHORT_EXEMPT: Final[Side] = Side.SELL_SHORT_EXEMPT
EITHER_SIDE: Final[Side] = Side.EITHER

DAY: Final[TimeInForce] = TimeInForce.DAY
GTC: Final[TimeInForce] = TimeInForce.GTC
IOC: Final[TimeInForce] = TimeInForce.IOC
FOK: Final[TimeInForce] = TimeInForce.FOK
AT_OPEN: Final[TimeInForce] = TimeInForce.AT_OPEN
EXTENDED: Final[TimeInForce] = TimeInForce.EXTENDED
GTD: Final[TimeInForce] = TimeInForce.GTD
AT_CLOSE: Final[TimeInForce] = TimeInForce.AT_CLOSE

NEW: Final[OrderStatus] = OrderStatus.NEW
PARTLY_FILLED: Final[OrderStatus] = OrderStatus.PARTLY_FILLED
FILLED: Final[OrderStatus] = OrderStatus.FILLED
CANCELLED: Final[OrderStatus] = OrderStatus.CANCELLED
EXPIRED: Final[OrderStatus] = OrderStatus.EXPIRED
PENDING_CANCEL: Final[OrderStatus] = OrderStatus.PENDING_CANCEL
PENDING_REPLACE: Final[OrderStatus] = OrderStatus.PENDING_REPLACE
REJECTED: Final[OrderStatus] = OrderStatus.REJECTED


def number_of(status: OrderStatus) -> int:
    """Its value, which is slow to read from an Enum on the order path."""
    if status is NEW:
        return 0
    if status is CANCELLED:
        return 3
    return 2 if status is FILLED else 1 if status is PARTLY_FILLED else status.value


# Instructions, as bits
ISO: Final = 1
DO_NOT_ROUTE: Final = 2
ROUTE: Final = 4
CANCEL_NEWEST: Final = 8
CANCEL_OLDEST: Final = 16
CANCEL_BOTH: Final = CANCEL_NEWEST | CANCEL_OLDEST
DECREMENT: Final = 32
SELF_TRADE: Final = CANCEL_BOTH | DECREMENT
POST_ONLY: Final = 64
DO_NOT_REDUCE: Final = 128
DO_NOT_INCREASE: Final = 256
CANCEL_ON_ACTION: Final = 512
ALL_OR_NONE: Final = 1024

# Capacity
AGENCY: Final = 1
PRINCIPAL: Final = 2
RISKLESS: Final = 3

# The phases of the day. Those with trading are also the bits of an order's sessions.
EARLY: Final = 1
CORE: Final = 2
LATE: Final = 4
ALL_SESSIONS: Final = EARLY | CORE | LATE
BEFORE_HOURS: Final = 8
QUEUING: Final = 16
CLOSED: Final = 32

# Roles
MARKET_MAKER: Final = "market_maker"
SPECIALIST: Final = "specialist"
INSTITUTIONAL_BROKER: Final = "institutional_broker"

# The limit of a market order
AT_MARKET: Final = 0

# The displayed size of an order that hides nothing
ALL_SHOWN: Final = -1

MAX_QUANTITY: Final = 999_999_999
