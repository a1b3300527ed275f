"""The connection to NATS: credentials, TLS, and retries while the cluster is unavailable."""

import asyncio
import ssl
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import Any, TypeVar

import structlog
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.errors import Error, SecureConnWantedError

from gateways.journal.jetstream.trouble import NO_QUORUM, REFUSED, Trouble, Unavailable, diagnose
from gateways.settings.passwords import secret_of
from gateways.settings.schema import NatsSettings
from gateways.support.errors import UserError

log = structlog.get_logger()

T = TypeVar("T")
UNAVAILABLE = (Error, TimeoutError, ConnectionError)
REQUEST_S = 1.0
RETRY_S = 0.1
REFUSED_RETRY_S = 0.5  # checking a password is work for the server
DENIAL_S = 3.0  # for so long, a denied permission explains a missing answer
OLDEST_SERVER = (2, 11)  # the first to read a stream in batches without a consumer
LOST = Trouble(NO_QUORUM, "the connection to NATS is lost")


class Connection(Client):
    """A client that never gives up once it has connected, and that knows why it gets no answers."""

    def __init__(self, settings: NatsSettings) -> None:
        super().__init__()
        self._settings = settings
        self._opened = self._deaf = False
        self._failure = Trouble(NO_QUORUM, "not connected to NATS")
        self._denial: Trouble | None = None
        self._denied_at = self._resubscribed_at = -DENIAL_S
        self._logged: set[str] = set()

    @property
    def trouble(self) -> Trouble | None:
        if self._deaf or time.monotonic() - self._denied_at < DENIAL_S:
            return self._denial
        return None if self.is_connected else self._failure

    async def open(self) -> None:
        """Retries until a server answers. Raises UserError at once if one refuses our credentials or TLS."""
        await self.connect(
            list(self._settings.servers),
            name=self._settings.name,
            error_cb=self._on_error,
            reconnected_cb=self._on_reconnect,
            max_reconnect_attempts=-1,
            reconnect_time_wait=RETRY_S,  # type: ignore[arg-type]
            ping_interval=1,
            max_outstanding_pings=3,
            pending_size=0,  # nothing is kept for after a reconnection: we decide what is sent again
            **_access(self._settings),
        )
        self._opened, version = True, self.connected_server_version
        self._failure = LOST
        if (version.major, version.minor) < OLDEST_SERVER:
            raise UserError(f"NATS server {version.major}.{version.minor} is too old: the journal needs 2.11 or later")

    @contextmanager
    def asking(self) -> Iterator[None]:
        """Around a question and the wait for its answer, so that a failure names its cause."""
        if not self.is_connected:
            raise Unavailable(self.trouble or self._failure)
        try:
            yield
        except TimeoutError:
            if self.trouble:
                raise Unavailable(self.trouble) from None
            raise

    async def request(self, *arguments: Any, **options: Any) -> Msg:
        if self._deaf and time.monotonic() - self._resubscribed_at > REFUSED_RETRY_S:
            # The server has dropped our subscriptions, and nats-py makes them again only when it reconnects.
            self._deaf, self._resubscribed_at = False, time.monotonic()
            await self.force_reconnect()
        with self.asking():
            return await super().request(*arguments, **options)

    async def _process_err(self, err_msg: str) -> None:
        """After most -ERRs nats-py closes for good, and has no option to reconnect instead."""
        error = Error(err_msg.strip("'"))
        trouble = self._cause(error)
        self._log(trouble)
        if "permissions violation" in err_msg:
            self._denial, self._denied_at = trouble, time.monotonic()
            self._deaf = self._deaf or "for subscription" in err_msg
        else:
            self._failure = trouble
            await self._process_op_err(error)

    async def _on_error(self, error: Exception) -> None:
        trouble = self._cause(error)
        if trouble.status == REFUSED and not self._opened:
            raise UserError(trouble.why)
        self._failure = trouble
        self._log(trouble)
        if trouble.status == REFUSED:
            await asyncio.sleep(REFUSED_RETRY_S)

    async def _on_reconnect(self) -> None:
        self._failure = LOST
        if not self.trouble:
            self._logged.clear()
            log.info("NATS connected again")

    def _log(self, trouble: Trouble) -> None:
        if trouble.why not in self._logged:
            self._logged.add(trouble.why)
            log.warning("NATS connection failed; trying again", why=trouble.why)

    def _cause(self, error: Exception) -> Trouble:
        said = diagnose(error).why.removeprefix("nats: ").strip("'").lower()
        if isinstance(error, SecureConnWantedError):
            why = "the NATS server does not offer TLS. Turn it on there, or remove tls under [journal.nats]"
        elif isinstance(error, ssl.SSLError) and self._settings.tls is None:
            why = f"the NATS server requires TLS, and [journal.nats] has no tls. Add it, with the server's ca ({said})"
        elif isinstance(error, ssl.SSLError):
            why = f"TLS with NATS failed: {said}. Check ca, certificate and key in tls under [journal.nats]"
        elif "permissions violation" in said:
            # No inbox is named: each is different, and would fill the log.
            action = "subscribe" if "for subscription" in said else f"publish to {said.split()[-1]}"
            why = f"NATS does not permit this user to {action}. Check its permissions on the servers"
        elif "authorization" in said or "authentication" in said.replace("authentication timeout", ""):
            why = f"NATS refuses our credentials: {said}. Check the credentials under [journal.nats] and on the servers"
        elif isinstance(error, TimeoutError) and self.is_connecting:
            why = "the NATS server sends no greeting: it is frozen, or has TLS handshake_first, which must be off"
            return Trouble(NO_QUORUM, why)
        else:
            return Trouble(NO_QUORUM, f"no connection to NATS: {said}")
        return Trouble(REFUSED, why)


async def connect(settings: NatsSettings) -> Connection:
    client = Connection(settings)
    try:
        await client.open()
    except BaseException:
        await close(client)
        raise
    return client


async def close(client: Client) -> None:
    with suppress(OSError, *UNAVAILABLE):
        await asyncio.wait_for(client.close(), REQUEST_S)


async def retrying(action: Callable[[], Awaitable[T]], on_trouble: Callable[[Trouble], None] = lambda _: None) -> T:
    logged = None
    while True:
        try:
            return await action()
        except UNAVAILABLE as error:
            if logged != (logged := diagnose(error)):
                log.warning("waiting for JetStream", why=logged.why)
                on_trouble(logged)
        await asyncio.sleep(RETRY_S)


def _access(settings: NatsSettings) -> dict[str, Any]:
    options: dict[str, Any] = {
        "user": settings.user or None,
        "password": secret_of("password", settings.password, settings.password_env, settings.password_file) or None,
        "token": secret_of("token", settings.token, settings.token_env, settings.token_file) or None,
    }
    if settings.credentials_file:
        if find_spec("nkeys") is None:
            raise UserError("journal nats credentials_file needs the nkeys package: pip install 'roundlot[nats]'")
        secret_of("credentials", "", "", settings.credentials_file)  # nats-py would retry an unreadable one for ever
        options["user_credentials"] = settings.credentials_file
    if (tls := settings.tls) is not None:
        try:
            options["tls"] = ssl.create_default_context(cafile=tls.ca or None)
            if tls.certificate:
                options["tls"].load_cert_chain(tls.certificate, tls.key or None, password="")
        except OSError as error:
            files = " ".join(filter(None, (tls.ca, tls.certificate, tls.key)))
            raise UserError(f"journal nats tls: cannot load {files}: {error.strerror}") from None
    return options
