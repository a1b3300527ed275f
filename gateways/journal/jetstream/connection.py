"""The connection to NATS: credentials, TLS, and retries while the cluster is unavailable."""

import asyncio
import ssl
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib.util import find_spec
from typing import Any, TypeVar

import structlog
from nats.aio.client import Client
from nats.errors import Error, SecureConnFailedError, SecureConnRequiredError

from gateways.settings.passwords import secret_of
from gateways.settings.schema import NatsSettings
from gateways.support.errors import UserError

log = structlog.get_logger()

T = TypeVar("T")
UNAVAILABLE = (Error, TimeoutError, ConnectionError)
REQUEST_S = 1.0
RETRY_S = 0.1
OLDEST_SERVER = (2, 11)  # the first to read a stream in batches without a consumer


async def connect(settings: NatsSettings) -> Client:
    """Retries until a server answers. Raises UserError at once if one refuses our credentials or TLS."""
    client, connected, logged = Client(), False, set[str]()

    async def on_error(error: Exception) -> None:
        why = describe(error)
        insecure = isinstance(error, ssl.SSLError | SecureConnFailedError | SecureConnRequiredError)
        if not connected and (insecure or "authorization" in why.lower()):
            raise UserError(f"cannot connect to NATS: {why}. Check the credentials and TLS under [journal.nats]")
        if why not in logged:
            logged.add(why)
            log.warning("NATS connection failed; trying again", why=why)

    async def on_reconnect() -> None:
        logged.clear()
        log.info("NATS connected again")

    await client.connect(
        list(settings.servers),
        name=settings.name,
        error_cb=on_error,
        reconnected_cb=on_reconnect,
        max_reconnect_attempts=-1,
        reconnect_time_wait=RETRY_S,  # type: ignore[arg-type]
        ping_interval=1,
        max_outstanding_pings=3,
        pending_size=0,  # nothing is kept for after a reconnection: we decide what is sent again
        **_access(settings),
    )
    connected, version = True, client.connected_server_version
    if (version.major, version.minor) < OLDEST_SERVER:
        await close(client)
        raise UserError(f"NATS server {version.major}.{version.minor} is too old: the journal needs 2.11 or later")
    return client


async def close(client: Client) -> None:
    with suppress(OSError, *UNAVAILABLE):
        await asyncio.wait_for(client.close(), REQUEST_S)


async def retrying(action: Callable[[], Awaitable[T]]) -> T:
    logged = ""
    while True:
        try:
            return await action()
        except UNAVAILABLE as error:
            if logged != (logged := describe(error)):
                log.warning("waiting for JetStream", why=logged)
        await asyncio.sleep(RETRY_S)


def describe(error: BaseException) -> str:
    return str(error) or "timed out"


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
