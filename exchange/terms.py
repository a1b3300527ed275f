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

# Instructions, as bits
ISO: Final = 1
DO_NOT_ROUTE: Final = 2
ROUTE: Final = 4
CANCEL_NEWEST: Final = 8
CANCEL_OLDEST: Final = 16
CANCEL_BOTH: Final = CANCEL_NEWEST | CANCEL_OLDEST
DECREMENT: Final = 32
SELF_TRADE: Final = CANCEL_BOTH | DECREMENT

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

MAX_QUANTITY: Final = 999_999_999
