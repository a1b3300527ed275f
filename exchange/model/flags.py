"""The bits of an order's flags. They are stored in snapshots: add, never renumber."""

from typing import Final

PARKED: Final = 1  # open but off the book, waiting for a stop price, a session or an auction
ELECTED: Final = 2  # a sale has reached its stop price
SWEPT: Final = 4  # its type may route only once, and it has had that chance
WAITS_FOR_ANSWERS: Final = 8  # it trades no further until its child orders are answered
MINIMUM_MET: Final = 16
FOR_THE_CLOSE: Final = 32  # a limit-or-close order that has become a market order for the close
HELD: Final = 64  # kept by a rulebook's or a facility's own mechanism, and never matched as an ordinary order
MISSES_AUCTION: Final = 128  # entered too late for the next auction
FOR_AUCTION: Final = 256  # held, but it takes part in the next auction
QUOTE: Final = 512  # one side of a market maker's quote
LEG: Final = 1024  # one execution of a complex order in one series
ARRIVED: Final = 2048  # it has been worked at least once
NOT_YET: Final = 4096  # parked before its effective time
SWEEPS_FOR_CROSS: Final = 8192  # it must take the very quotes that are in its cross's way
OFFERED: Final = 16384  # a market maker's short sale that was shown no lower than the last sale
DICTATED: Final = 32768  # a dictated answer has taken it: it is off the book for good, and not parked either
UNACKNOWLEDGED: Final = 65536  # a dictated order whose acceptance its owner is not told of
