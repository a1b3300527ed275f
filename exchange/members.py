"""Who trades."""

from msgspec import Struct


class Member(Struct, frozen=True, omit_defaults=True):
    """One session's standing with the exchange."""

    session: str
    roles: tuple[str, ...] = ()
