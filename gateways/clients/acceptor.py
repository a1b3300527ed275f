"""The FIX port: which connections are let in, and their TLS handshake."""

import asyncio
import resource
import socket
import ssl
from collections.abc import Callable

from gateways.fix.application import Application
from gateways.fix.manager import SessionManager
from gateways.fix.sockets import SocketTransport
from gateways.settings.addresses import is_allowed, networks
from gateways.settings.schema import FixSettings, TlsSettings
from gateways.support.errors import UserError

OUT_OF_FILES_WAIT_S = 0.2
SPARE_FILES = 256  # for the HTTP port and the journal, which stops the exchange if it cannot open a file


def connections_allowed(wanted: int) -> int:
    files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return wanted if files == resource.RLIM_INFINITY else min(wanted, max(files - SPARE_FILES, files // 8))


def tls_context(tls: TlsSettings | None) -> ssl.SSLContext | None:
    if tls is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    files = f"{tls.certificate} {tls.key}".strip()
    try:
        context.load_cert_chain(tls.certificate, tls.key or None, password="")
        if tls.client_ca:
            files = tls.client_ca
            context.load_verify_locations(tls.client_ca)
            context.verify_mode = ssl.CERT_REQUIRED if tls.require_client_certificate else ssl.CERT_OPTIONAL
    except OSError as error:
        why = (
            "not PEM, or not a certificate with its unencrypted key"
            if isinstance(error, ssl.SSLError)
            else error.strerror
        )
        raise UserError(f"fix tls: cannot load {files}: {why}") from None
    return context


class Acceptor:
    def __init__(
        self,
        manager: SessionManager,
        application: Application,
        settings: FixSettings,
        on_connect: Callable[[SocketTransport], None] | None,
    ) -> None:
        self._manager, self._application, self._settings, self._on_connect = manager, application, settings, on_connect
        self._context = tls_context(settings.tls)
        self._allowed = networks(settings.allow)
        self._max_connections = connections_allowed(settings.max_connections)
        self._open: set[asyncio.Task[None]] = set()
        self._pending: dict[asyncio.Task[None], SocketTransport] = {}  # not known to have logged on; oldest first

    async def serve(self, listener: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        listener.setblocking(False)
        try:
            while True:
                try:
                    sock, (peer, *_) = await loop.sock_accept(listener)
                except OSError as error:
                    self._application.on_refusal("", "", f"cannot accept a connection: {error.strerror}")
                    await asyncio.sleep(OUT_OF_FILES_WAIT_S)
                else:
                    self._admit(sock, peer)
        finally:
            for task in self._open:
                task.cancel()

    def _admit(self, sock: socket.socket, peer: str) -> None:
        if not is_allowed(peer, self._allowed):
            self._refuse(sock, peer, "its address is not in [fix] allow")
            return
        full = len(self._open) >= self._max_connections
        crowded = full or len(self._pending) >= self._settings.max_pending_logons
        if crowded and not self._evict_oldest_pending() and full:
            self._refuse(
                sock, peer, f"{self._max_connections} are open: all that [fix] max_connections and ulimit -n allow"
            )
            return
        transport = SocketTransport(self._manager, self._application, self._on_connect)
        transport.peer = peer
        task = asyncio.create_task(self._run_connection(sock, transport))
        self._open.add(task)
        self._pending[task] = transport
        task.add_done_callback(self._forget)

    def _evict_oldest_pending(self) -> bool:
        """Close the oldest connection that has not logged on, so that idle ones cannot keep a real client out."""
        while self._pending:
            task = next(iter(self._pending))
            transport = self._pending.pop(task)
            if not (transport.made and transport.connection.logged_on):
                self._application.on_refusal(transport.peer, "", "it had not logged on, and its place was needed")
                task.cancel()
                transport.abort()
                return True
        return False

    async def _run_connection(self, sock: socket.socket, transport: SocketTransport) -> None:
        timeout_s = self._settings.logon_timeout_ms / 1000 if self._context else None
        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: transport, sock, ssl=self._context, ssl_handshake_timeout=timeout_s
            )
        except asyncio.CancelledError:
            transport.connection_lost(None)  # uvloop closes the socket without saying so
            raise
        except OSError as error:
            why = getattr(error, "reason", None) or str(error) or "the client hung up"
            advice = f"the TLS handshake failed ({why}): check that the client uses TLS, and both ends' certificates"
            self._application.on_refusal(transport.peer, "", advice if self._context else why)
        else:
            await asyncio.shield(transport.closed)

    def _forget(self, task: "asyncio.Task[None]") -> None:
        self._open.discard(task)
        self._pending.pop(task, None)

    def _refuse(self, sock: socket.socket, peer: str, why: str) -> None:
        sock.close()
        self._application.on_refusal(peer, "", why)
