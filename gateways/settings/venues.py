"""Each venue's FIX sessions, with nothing left out."""

import re

from msgspec.structs import replace

from gateways.settings.schema import Settings, VenueSession, VenueSettings

ISO_FIELD = re.compile(r"([1-9][0-9]{0,8})=[ -{}~]{1,64}")
# The header, the trailer, and what every child has.
TAKEN_TAGS = (8, 9, 10, 11, 21, 34, 35, 38, 40, 43, 44, 49, 50, 52, 54, 55, 56, 57, 59, 60, 97, 115, 122, 128, 1128)
PASSWORD_KEYS = ("password", "password_env", "password_file")


def check(venue: VenueSettings) -> None:
    """Raises ValueError."""
    found = ISO_FIELD.fullmatch(venue.iso_field)
    if venue.iso_field and not found:
        raise ValueError(f'venue {venue.name} iso_field: must be one tag=value, such as "18=f", or "" for no ISOs')
    if found and int(found[1]) in TAKEN_TAGS:
        raise ValueError(f"venue {venue.name} iso_field: tag {found[1]} belongs to the header or to every child")
    if not venue.connect and (venue.tls is not None or isinstance(venue.market_data, VenueSession)):
        raise ValueError(f"venue {venue.name}: tls and a market_data session need connect; this venue is simulated")


def order_session(venue: VenueSettings, settings: Settings) -> VenueSession:
    """Partitions share a real venue, and each needs a session of its own there."""
    suffix = f"-{settings.exchange.partition}" if settings.exchange.partition and venue.connect else ""
    return replace(
        venue,
        fix_version=venue.fix_version or "4.4",
        sender_comp_id=(venue.sender_comp_id or settings.exchange.comp_id) + suffix,
        target_comp_id=venue.target_comp_id or venue.name,
    )


def data_session(venue: VenueSettings, settings: Settings) -> VenueSession | None:
    """If it has one of its own."""
    own = venue.market_data
    if not isinstance(own, VenueSession):
        return None
    given = {key: getattr(own, key) for key in VenueSession.__struct_fields__ if getattr(own, key)}
    if not given.keys().isdisjoint(PASSWORD_KEYS):
        given = dict.fromkeys(PASSWORD_KEYS, "") | given
    return order_session(replace(venue, **given), settings)


def sessions_of(venue: VenueSettings) -> list[VenueSession]:
    """As they are written."""
    return [venue, venue.market_data] if isinstance(venue.market_data, VenueSession) else [venue]
