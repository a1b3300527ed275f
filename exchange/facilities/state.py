"""All that the facilities remember beside their orders. Add fields only at the end, with a default."""

from msgspec import Struct, field

from exchange.commands.facilities import ApproveDistribution, ApproveOffering


class Opening(Struct):
    """An opening here that has been notified. The range is 0 to 0 after a cancellation."""

    maker: str
    low: int = 0
    high: int = 0
    due_ns: int = 0
    resumes: bool = False  # the operator has lifted the halt, and it waits only for us
    responders: list[str] = []
    unconfirmed: list[str] = []
    second_looks: list[str] = []


class AwayOpening(Struct):
    venue: str
    symbol: str
    low: int
    high: int
    response: str = ""  # as last sent


class Case(Struct):
    """A trade through one venue's quote, and what became of it."""

    number: int
    time_ns: int
    symbol: str
    venue: str
    bought: bool
    price: int
    shares: int
    quote_price: int
    quote_shares: int
    session: str  # the initiator
    trade_id: int  # 0 for a commitment that a third market filled
    excuse: str = ""  # a reason's code
    block_size: bool = False
    agency: bool = False
    contra_agency: bool = False
    both_principal: bool = False
    status: str = ""  # empty until there is a complaint
    complained_ns: int = 0
    due_ns: int = 0
    owed: int | str = 0  # text, because it may not fit 64 bits


class Grievance(Struct):
    """Another market's sale through a member's displayed order."""

    time_ns: int
    venue: str
    symbol: str
    price: int
    sessions: list[str]
    bid: bool
    quote_price: int
    quote_shares: int


class ItsState(Struct):
    openings: dict[str, Opening] = {}
    away_openings: list[AwayOpening] = []
    trade_throughs: list[Case] = []  # nobody has complained of these yet
    cases: list[Case] = []
    last_case: int = 0
    grievances: list[Grievance] = []
    complainants: list[tuple[str, str, str]] = []  # venue, symbol and session
    lockers: list[tuple[str, str, bool]] = []  # the quotes that caused a locked market: venue, symbol, whether a bid
    relieved: list[str] = []


class OptimarkState(Struct):
    due_ns: dict[str, int] = {}
    last_ns: dict[str, int] = {}
    suspended: list[str] = []


class Offering(Struct):
    terms: ApproveOffering
    allotments: dict[str, int]  # not yet taken up
    stabilizing: bool
    order: int = 0  # until the offeror has entered it
    minimum_ends_ns: int = 0
    suspended: bool = False
    sold: int = 0
    bought: int = 0  # to stabilize


class Distribution(Struct):
    terms: ApproveDistribution
    sold: int = 0
    selling: list[tuple[str, int]] = []  # the sell sides that are still open: session and order


class OfferingsState(Struct):
    offerings: dict[str, Offering] = {}
    distributions: dict[str, Distribution] = {}
    ended: list[tuple[str, str, str, int]] = []  # symbol, session, account and time


class FacilitiesState(Struct):
    its: ItsState = field(default_factory=ItsState)
    optimark: OptimarkState = field(default_factory=OptimarkState)
    offerings: OfferingsState = field(default_factory=OfferingsState)
