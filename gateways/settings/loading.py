"""Finds the configuration, and checks what its types alone cannot."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable
from decimal import Decimal
from pathlib import Path

import msgspec

from gateways.settings import answers, chains, facilities, instruments, partitions, tomlfiles, venues
from gateways.settings.addresses import networks, parse_address
from gateways.settings.overrides import rules_of
from gateways.settings.schema import AnswerSettings, Credentials, NatsSettings, SessionSettings, Settings, When
from gateways.settings.setup import market_setup, price
from gateways.support import packaged
from gateways.support.errors import UserError

Warn = Callable[[str], object]


def load(path: Path | None, data_dir: Path | None = None, warn: Warn = lambda _: None) -> Settings:
    """Without a path, the packaged market, with its data under the current folder."""
    settings = tomlfiles.read(path or packaged.DEFAULT_MARKET, Settings)
    if path is not None and not tomlfiles.document_in(path):
        raise UserError(f"{path} is empty, or all comments: `roundlot init` writes a configuration to start from")
    try:
        complete(settings, path.parent if path else Path.cwd(), warn)
    except ValueError as error:
        raise UserError(f"{path or packaged.DEFAULT_MARKET}: {error}") from None
    if data_dir is not None:
        settings.exchange.data_dir = str(data_dir.resolve())
    return settings


def complete(settings: Settings, folder: Path, warn: Warn = lambda _: None) -> None:
    """Resolve paths and variables in place. Raises ValueError."""
    settings.exchange.data_dir = _path(folder, settings.exchange.data_dir)
    settings.fix.listen = _address(settings.fix.listen, "fix listen")
    settings.admin.listen = _address(settings.admin.listen, "admin listen")
    settings.admin.token = _expand(settings.admin.token)
    for venue in settings.venues:
        # A variable that is empty leaves no host, and so a simulated venue.
        venues.check(venue)
        if venue.connect.startswith("${") and _expand(venue.connect)[:1] in ":":
            venue.connect, venue.tls, venue.market_data = "", None, bool(venue.market_data)
        for session in venues.sessions_of(venue):
            session.connect = session.connect and _address(session.connect, f"venue {venue.name} connect")
            if (tls := session.tls) is not None:
                tls.ca, tls.certificate, tls.key = (p and _path(folder, p) for p in (tls.ca, tls.certificate, tls.key))
        venue.listen = venue.listen and _address(venue.listen, f"venue {venue.name} listen")
    _check_ports(settings)
    if not 1971 <= settings.clock.start.year <= 2100:
        raise ValueError("clock start: must be between 1971 and 2100")
    _require_unique("symbol", (instrument.symbol for instrument in settings.instruments))
    _read_instruments(settings, folder, warn)
    _check_flow(settings)
    for number, answer in enumerate(settings.answers, 1):
        try:
            if answer.once:
                raise ValueError("once: only for a rule that is given at run time")
            check_answer(settings, answer)
        except ValueError as error:
            raise ValueError(f"answers entry {number} {error}") from None
    _require_unique("session", (session.comp_id for session in settings.sessions))
    _require_unique("market name", [settings.exchange.comp_id, *(venue.name for venue in settings.venues)])
    _require_unique("firm", (firm.name for firm in settings.firms))
    _complete_partitions(settings)
    _check_firms(settings)
    _complete_access(settings, folder)
    if settings.journal.nats is not None:
        _complete_nats(settings.journal.nats, folder)
    market_setup(settings)


def become_far_end(settings: Settings, preset: str, is_configured: bool) -> None:
    """Take any CompID and any symbol, and answer every order that no rule of the configuration does."""
    if preset not in answers.PRESETS:
        raise UserError(f"--answer must be one of {', '.join(answers.PRESETS)}")
    if settings.partitions:
        raise UserError("--answer runs one process, and the configuration has partitions")
    settings.fix.accept_any_comp_id = settings.fix.accept_any_symbol = True
    if preset == "partial":  # a fill-or-kill order cannot have half
        settings.answers.append(AnswerSettings(then=["ack"], when=When(tags=answers.FILL_OR_KILL)))
    settings.answers.append(AnswerSettings(then=answers.PRESETS[preset]))
    if not is_configured:
        settings.venues, settings.simulation.own_book = [], False


def listen_at(settings: Settings, fix: str, admin: str) -> None:
    """An address that is empty stays as it is configured."""
    if (fix or admin) and settings.partitions:
        raise UserError("--listen and --admin are for one process, and the configuration has partitions")
    try:
        settings.fix.listen = _address(fix, "--listen") if fix else settings.fix.listen
        settings.admin.listen = _address(admin, "--admin") if admin else settings.admin.listen
    except ValueError as error:
        raise UserError(str(error)) from None


def check_added_session(settings: Settings, session: SessionSettings) -> None:
    """Raises ValueError."""
    alone = msgspec.structs.replace(settings, sessions=[session], venues=[])
    _check_firms(alone)
    facilities.markets(msgspec.structs.replace(settings, sessions=[session]), rules_of(settings))
    _complete_access(alone, Path.cwd())


def check_answer(
    settings: Settings, answer: AnswerSettings, sessions: Iterable[str] = (), symbols: Iterable[str] = ()
) -> None:
    """With the sessions and symbols that were added at run time. Raises ValueError."""
    answers.steps_of(answer)
    for key, name, is_open, known in (
        (
            "session",
            answer.when.session,
            settings.fix.accept_any_comp_id,
            [*(s.comp_id for s in settings.sessions), *sessions],
        ),
        (
            "symbol",
            answer.when.symbol,
            settings.fix.accept_any_symbol,
            [*(i.symbol for i in settings.instruments), *symbols],
        ),
    ):
        if name is not None and not is_open and name not in known:
            raise ValueError(f"when: unknown {key} {name}{tomlfiles.suggest(name, list(dict.fromkeys(known)))}")


def _read_instruments(settings: Settings, folder: Path, warn: Warn) -> None:
    """An entry under [[instruments]] wins over a file's, and an earlier file over a later one."""
    names, settings.exchange.instruments_file = settings.exchange.instruments_file, ""
    listed = {instrument.symbol: instrument for instrument in settings.instruments}
    for name in [names] if isinstance(names, str) else names:
        for instrument in instruments.read(Path(_path(folder, name)), warn) if name else []:
            listed.setdefault(instrument.symbol, instrument)
    for chain in settings.chains:
        for instrument in chains.series_in(chain, not settings.simulation.is_living()):
            listed.setdefault(instrument.symbol, instrument)
    settings.instruments = list(listed.values())


def _check_ports(settings: Settings) -> None:
    if (
        settings.fix.listen == settings.admin.listen
        and parse_address(settings.fix.listen).port
        and not settings.partitions
    ):
        raise ValueError(f"fix listen and admin listen are both {settings.fix.listen}: each needs a port of its own")


def _check_flow(settings: Settings) -> None:
    for listed in settings.instruments:
        price(listed.spread, f"{listed.symbol} spread")
    percents = [(each.symbol, each.volatility_percent) for each in settings.instruments]
    for name, percent in percents + [(f"chain {each.underlying}", each.volatility_percent) for each in settings.chains]:
        if percent is not None and not (percent.is_finite() and Decimal("0.01") <= percent <= 100):
            raise ValueError(f"{name} volatility_percent: must be from 0.01 to 100")


def _complete_partitions(settings: Settings) -> None:
    settings.exchange.partition = _expand(settings.exchange.partition)
    for each in settings.partitions:
        each.fix, each.admin = (_address(text, f"partition {each.name}") for text in (each.fix, each.admin))
        each.advertise = each.advertise and _address(each.advertise, f"partition {each.name} advertise")
    _require_unique("partition", (each.name for each in settings.partitions))
    _require_unique("address", (at for each in settings.partitions for at in (each.advertise or each.fix, each.admin)))
    _require_unique("partition's symbol", (symbol for each in settings.partitions for symbol in each.symbols))
    partitions.check(settings)


def _check_firms(settings: Settings) -> None:
    firms = {firm.name: firm for firm in settings.firms}
    for firm in settings.firms:
        if firm.sponsor and (firm.sponsor not in firms or firms[firm.sponsor].sponsor):
            raise ValueError(
                f"firm {firm.name} sponsor: {firm.sponsor} must be under [[firms]], with no sponsor itself"
            )
    for session in settings.sessions:
        if session.simulated and not {"market_maker", "specialist"} & set(session.roles):
            raise ValueError(f"session {session.comp_id}: only a market_maker or a specialist can be simulated")
        if session.drop_copy and not session.firm:
            raise ValueError(f"session {session.comp_id}: a drop copy needs the firm whose reports it is to get")
        if firms and session.firm and session.firm not in firms:
            hint = tomlfiles.suggest(session.firm, list(firms))
            raise ValueError(f"session {session.comp_id} firm: {session.firm} is not under [[firms]]{hint}")


def _complete_access(settings: Settings, folder: Path) -> None:
    tls = settings.fix.tls
    if tls is not None:
        tls.certificate, tls.key, tls.client_ca = (
            p and _path(folder, p) for p in (tls.certificate, tls.key, tls.client_ca)
        )
        if tls.require_client_certificate and not tls.client_ca:
            raise ValueError("fix tls: require_client_certificate needs client_ca")
    networks(settings.fix.allow)
    for session in settings.sessions:
        networks(session.allow)
        if session.certificate_name and not (tls and tls.client_ca):
            raise ValueError(f"session {session.comp_id}: certificate_name needs client_ca under [fix.tls]")
    holders: list[Credentials] = [
        *settings.sessions,
        *(each for v in settings.venues for each in venues.sessions_of(v)),
    ]
    for holder in holders:
        if sum(map(bool, (holder.password, holder.password_env, holder.password_file))) > 1:
            raise ValueError("give only one of password, password_env and password_file")
        holder.password_file = holder.password_file and _path(folder, holder.password_file)


def _complete_nats(nats: NatsSettings, folder: Path) -> None:
    nats.servers = [_address(server, "journal nats servers") for server in nats.servers]
    if any(re.search("[/@]", server) for server in nats.servers):
        raise ValueError("journal nats servers: give each as host:port, without a scheme or credentials")
    passwords = (nats.password, nats.password_env, nats.password_file)
    if sum(map(bool, (*passwords, nats.token, nats.token_env, nats.token_file, nats.credentials_file))) > 1:
        raise ValueError("journal nats: give only one password, token or credentials_file")
    if bool(nats.user) != any(passwords):
        raise ValueError("journal nats: a user and a password go together")
    nats.password_file, nats.token_file, nats.credentials_file = (
        p and _path(folder, p) for p in (nats.password_file, nats.token_file, nats.credentials_file)
    )
    if (tls := nats.tls) is not None:
        tls.ca, tls.certificate, tls.key = (p and _path(folder, p) for p in (tls.ca, tls.certificate, tls.key))


def _expand(text: str) -> str:
    """`${NAME}` and `${NAME:-default}`, as in a shell."""

    def value(found: re.Match[str]) -> str:
        text = os.environ.get(found[1]) or found[2]
        if text is None:
            raise ValueError(f"the environment variable {found[1]} is not set")
        return text

    return re.sub(r"\$\{(\w+)(?::-([^}]*))?\}", value, text)


def _path(folder: Path, text: str) -> str:
    looks_like_windows = re.search(r"\A[A-Za-z]:[\\/]|\\|[\t\n\r\b\f]", text) and "\0" not in text
    if looks_like_windows and not os.path.exists(folder / text):
        raise ValueError(f"{text!r} looks like a Windows path: give the path as this machine sees it, with / in it")
    try:
        return str((folder / Path(_expand(text)).expanduser()).resolve())
    except RuntimeError as error:  # an unknown ~user, or a loop of links
        raise ValueError(f"{text}: {error}") from None


def _address(text: str, key: str) -> str:
    try:
        return str(parse_address(_expand(text)))
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def _require_unique(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"the {what} {name} is listed {count} times")
