"""The operator's commands. Like those in commands.py, they are journalled as arrays."""

from typing import Literal, TypeAlias

from exchange.model.instruments import Instrument
from exchange.model.stored import Stored


class Halt(Stored, tag=30):
    symbol: str  # the whole market if empty
    why: str = ""


class Resume(Stored, tag=31):
    symbol: str


class IndexValue(Stored, tag=32):
    """In millionths of a point. A 0 leaves that value as it is."""

    value: int
    previous_close: int = 0
    quarter_average: int = 0


class Review(Stored, tag=33):
    trade_id: int


class Ruling(Stored, tag=34):
    """The trade's terms from now on: no shares for a bust, the same terms to let it stand."""

    trade_id: int
    shares: int
    price: int
    own_motion: bool = False


class CorporateAction(Stored, tag=35):
    """A cash dividend, or `new` shares for each `old`: a split, a stock dividend or a reverse split."""

    symbol: str
    ex_date: int
    cash: int = 0
    new: int = 1
    old: int = 1


class Register(Stored, tag=36):
    session: str
    symbol: str
    registered: bool


class SessionControl(Stored, tag=37):
    session: str
    action: Literal["disconnect", "suspend", "reinstate", "renumber"]
    next_in: int = 0
    next_out: int = 0


class KillSwitch(Stored, tag=38):
    firm: str
    on: bool


class SetSelfHelp(Stored, tag=39):
    venue: str
    on: bool


class ListInstrument(Stored, tag=40):
    instrument: Instrument


Control: TypeAlias = (
    Halt
    | Resume
    | IndexValue
    | Review
    | Ruling
    | CorporateAction
    | Register
    | SessionControl
    | KillSwitch
    | SetSelfHelp
    | ListInstrument
)
