"""What the facilities take beside orders. Journalled as arrays."""

from typing import Literal, TypeAlias

from exchange.model.stored import Stored


class ForFacility(Stored):
    pass


class Wire(ForFacility):
    """One of ITS's administrative messages, from a member or from another market."""

    sender: str
    symbol: str


class Indication(Wire, tag=60):
    """A pre-opening notification. A range of 0 to 0 cancels the last."""

    low: int
    high: int
    on_tape: bool = False


class Obligation(Stored):
    buys: bool
    shares: int
    price: int
    principal: bool


class Response(Wire, tag=61):
    """Another market's whole interest in our opening; or its word that the last still stands."""

    obligations: list[Obligation]
    confirms: bool = False


class Participation(Wire, tag=62):
    """What our response did in another market's opening."""

    price: int
    bought: int
    sold: int


class TradeThroughComplaint(Wire, tag=63):
    venue: str  # complained of, when the sender is our member
    price: int  # of the trade
    first_after_s: int = 0  # seconds from the trade to the first complaint, made to the market that executed it


class LockComplaint(Wire, tag=64):
    venue: str
    bid: bool  # the sender's side that is locked
    ship: bool


class Remedy(Wire, tag=65):
    case: int
    satisfy: bool  # otherwise the price is corrected


class Remark(Wire, tag=66):
    """Words that the exchange only passes on."""

    venue: str
    kind: str
    text: str


class Relief(ForFacility, tag=67):
    """An unusual market, whose quotes are not firm. An empty venue is this exchange."""

    venue: str
    on: bool


class SuspendCycles(ForFacility, tag=68):
    symbol: str  # all if empty
    on: bool


class ApproveOffering(ForFacility, tag=69):
    symbol: str
    session: str
    shares: int
    price: int
    commission: int = 0
    account: str = ""  # the offeror's; if empty, the session is the offeror
    stabilizes: bool = False
    over_allotment: int = 0
    allotments: dict[str, int] = {}
    special_circumstances: bool = False
    below_bid: bool = False
    no_minimum: bool = False
    may_offer: bool = False


class ApproveDistribution(ForFacility, tag=70):
    symbol: str
    session: str
    shares: int
    parties: list[str] = []
    account: str = ""
    maker_unable: bool = False


class EndSale(ForFacility, tag=71):
    symbol: str
    what: Literal["offering", "stabilizing", "distribution"]


WireCommand: TypeAlias = Indication | Response | Participation | TradeThroughComplaint | LockComplaint | Remedy | Remark
FacilityCommand: TypeAlias = WireCommand | Relief | SuspendCycles | ApproveOffering | ApproveDistribution | EndSale
