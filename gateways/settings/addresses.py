"""`host:port`, and listening on it."""

import errno
import ipaddress
import socket
from typing import NamedTuple

from gateways.support.errors import UserError

BACKLOG = 2048

Network = ipaddress.IPv4Network | ipaddress.IPv6Network


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(text: str) -> Address:
    host, _, port = text.strip().rpartition(":")
    if not host or not (port.isascii() and port.isdigit()) or int(port) > 65535:
        raise ValueError(f"{text!r} is not an address such as 127.0.0.1:9878")
    try:
        usable = host.isprintable() and bool(host.encode("idna"))
    except UnicodeError:
        usable = False
    if not usable:
        raise ValueError(f"{host!r} is not a host's name or address")
    return Address(host.strip("[]"), int(port))


def listen(text: str, purpose: str, key: str) -> socket.socket:
    address = parse_address(text)
    try:
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        return socket.create_server(address, family=family, backlog=BACKLOG)
    except OSError as error:
        why = "the port is already in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise UserError(f"cannot listen for {purpose} on {address}: {why}. Change {key} in the configuration") from None


def address_of(listener: socket.socket) -> Address:
    return Address(*listener.getsockname()[:2])


def reachable(address: Address) -> Address:
    return Address({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address.host, address.host), address.port)


def networks(allow: list[str]) -> list[Network]:
    try:
        return [ipaddress.ip_network(text, strict=False) for text in allow]
    except ValueError as error:
        raise ValueError(f"allow: {error}") from None


def is_allowed(peer: str, allowed: list[Network]) -> bool:
    """An empty list allows everyone."""
    return not allowed or any(ipaddress.ip_address(peer) in network for network in allowed)
