"""The operator's commands. They are frozen, because a Controlled event holds one."""

from typing import Literal, TypeAlias

from exchange.model.instruments import Instrument
from exchange.model.stored import FrozenStored


class Halt(FrozenStored, tag=30, frozen=True):
    symbol: str  # the whole market if empty
    why: str = ""


class Resume(FrozenStored, tag=31, frozen=True):
    symbol: str


class IndexValue(FrozenStored, tag=32, frozen=True):
    """In millionths of a point. A 0 leaves that value as it is."""

    value: int
    previous_close: int = 0
    quarter_average: int = 0


class Review(FrozenStored, tag=33, frozen=True):
    trade_id: int


class Ruling(FrozenStored, tag=34, frozen=True):
    """The trade's terms from now on: no shares for a bust, the same terms to let it stand."""

    trade_id: int
    shares: int
    price: int
    own_motion: bool = False


class CorporateAction(FrozenStored, tag=35, frozen=True):
    """A cash dividend, or `new` shares for each `old`: a split, a stock dividend or a reverse split."""

    symbol: str
    ex_date: int
    cash: int = 0
    new: int = 1
    old: int = 1


class Register(FrozenStored, tag=36, frozen=True):
    session: str
    symbol: str
    registered: bool


class SessionControl(FrozenStored, tag=37, frozen=True):
    session: str
    action: Literal["disconnect", "suspend", "reinstate", "renumber"]
    next_in: int = 0
    next_out: int = 0


class KillSwitch(FrozenStored, tag=38, frozen=True):
    firm: str
    on: bool


class SetSelfHelp(FrozenStored, tag=39, frozen=True):
    venue: str
    on: bool


class ListInstrument(FrozenStored, tag=40, frozen=True):
    instrument: Instrument


class RemoveInstrument(FrozenStored, tag=41, frozen=True):
    symbol: str


class RemoveSession(FrozenStored, tag=42, frozen=True):
    session: str


class Appeal(FrozenStored, tag=43, frozen=True):
    trade_id: int


class SuspendTracking(FrozenStored, tag=44, frozen=True):
    on: bool


class AwayRuling(FrozenStored, tag=45, frozen=True):
    """An away fill's terms from now on: no shares for a bust."""

    fill: int  # the number of the execution report that first told of it
    shares: int
    price: int
    venue_execution: str = ""  # of the venue's own bust or correction; empty if it is the operator's


class SetAnswers(FrozenStored, tag=46, frozen=True):
    rules: str  # opaque to the market: all those that were given at run time


class OrderControl(FrozenStored, tag=47, frozen=True):
    """The operator acts on a client's open order. To restate it, `shares` is its new size."""

    session: str
    order: int
    action: Literal["fill", "cancel", "restate"]
    shares: int = 0
    price: int = 0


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
    | RemoveInstrument
    | RemoveSession
    | Appeal
    | SuspendTracking
    | AwayRuling
    | SetAnswers
    | OrderControl
)
