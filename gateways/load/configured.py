"""Aims a load test at the running market that a configuration describes."""

from collections.abc import Mapping

from gateways.load.profile import DEFAULT_SENDER, DEFAULT_SESSIONS, Profile
from gateways.settings import partitions
from gateways.settings.addresses import parse_address, reachable
from gateways.settings.passwords import password_of
from gateways.settings.schema import Settings
from gateways.support.errors import UserError
from gateways.support.lists import abbreviated


def aimed_at(market: Settings, symbols: list[dict[str, str]]) -> dict[str, object]:
    """The options that trade these symbols, or else all that have a close, in a configuration's running market."""
    closes = (
        {"symbol": i.symbol, "price": str(i.previous_close), "tick": i.tick}
        for i in market.instruments
        if i.previous_close
    )
    entries: list[Mapping[str, object]] = [*(symbols or closes)]
    if not entries:
        raise UserError("no instrument of the configuration has a previous_close: give --symbol NAME=PRICE")

    def address(symbol: object) -> str:
        home = partitions.home_of(market, str(symbol)) if market.partitions else None
        return str(reachable(parse_address(market.fix.listen if home is None else home.advertise or home.fix)))

    placed = [{**entry, "connect": address(entry["symbol"])} for entry in entries]
    return {"symbols": placed, "connect": placed[0]["connect"], "target": market.exchange.comp_id}


def take_sessions(profile: Profile, market: Settings, are_named: bool) -> dict[str, str]:
    """Make the profile log on as the market's sessions, unless it names its own. Returns their passwords."""
    traders = {s.comp_id: s for s in market.sessions if not (s.simulated or s.drop_copy or s.order_delivery)}
    is_served = market.fix.accept_any_comp_id or set(profile.senders()) <= traders.keys()
    if not (are_named or is_served or profile.sender != DEFAULT_SENDER):
        if len(traders) < (profile.sessions or 1):
            raise UserError(
                f"the load needs {profile.sessions or 1} of the configuration's sessions, and these can trade: "
                f"{abbreviated(list(traders))}. Add [[sessions]], or set accept_any_comp_id = true under [fix]"
            )
        profile.sender = ",".join(list(traders)[: profile.sessions or DEFAULT_SESSIONS])
    listed = [] if profile.password_env else [traders[name] for name in profile.senders() if name in traders]
    return {session.comp_id: password_of(session) for session in listed}
