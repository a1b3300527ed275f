"""The vocabulary of an order. The numbers are stored in journals: add, never renumber."""

from typing import Final

# Side
BUY: Final = 0
SELL: Final = 1
SELL_SHORT: Final = 2
SELL_SHORT_EXEMPT: Final = 3
EITHER_SIDE: Final = -1

# Time in force
DAY: Final = 0
GTC: Final = 1
IOC: Final = 2
FOK: Final = 3
AT_OPEN: Final = 4
EXTENDED: Final = 5  # a day order for every session
GTD: Final = 6  # until a date or a time
AT_CLOSE: Final = 7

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

# Order status
NEW: Final = 0
PARTLY_FILLED: Final = 1
FILLED: Final = 2
CANCELLED: Final = 3
EXPIRED: Final = 4
PENDING_CANCEL: Final = 5
PENDING_REPLACE: Final = 6
REJECTED: Final = 7

# The limit of a market order
AT_MARKET: Final = 0

# The displayed size of an order that hides nothing
ALL_SHOWN: Final = -1

MAX_QUANTITY: Final = 999_999_999
