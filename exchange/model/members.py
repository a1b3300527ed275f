"""Who trades, and within what limits."""

from msgspec import Struct


class RiskLimits(Struct, frozen=True, omit_defaults=True):
    """0 is no limit. Values are in millionths of a dollar."""

    order_shares: int = 0
    order_value: int = 0
    open_orders: int = 0
    gross_exposure: int = 0
    collar_basis_points: int = 0
    orders_per_second: int = 0


class Firm(Struct, frozen=True, omit_defaults=True):
    name: str
    sponsor: str = ""  # the member firm that answers for its trading (NSX Rule 11.9(b))
    limits: RiskLimits | None = None
    clearing_firm: str = ""  # if empty, its sponsor's, or itself


class Member(Struct, frozen=True, omit_defaults=True):
    """One session's roles, firm and limits."""

    session: str
    roles: tuple[str, ...] = ()
    firm: str = ""  # its own name if empty
    limits: RiskLimits | None = None
    self_trade: int = 0  # the instruction for orders that carry none
    order_delivery: bool = False
    give_up: str = ""  # the broker that its children name at venues where it is no member
    member_of: tuple[str, ...] = ()
    no_routing_agreement: bool = False
    added: bool = False  # at run time, so no configuration file lists it
    profile: str = ""  # the gateway's own settings for such a session
    simulated: bool = False  # it asks after no order, so one that ends without a fill is forgotten at once
