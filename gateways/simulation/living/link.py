"""A venue's FIX session without sockets, for the manual clock: a message arrives when the exchange says so."""

from collections.abc import Callable

from gateways.fix.connection import FixConnection
from gateways.routing.route import Route
from gateways.simulation.venue import SimulatedVenue


class _End:
    """A transport that keeps what is written to it."""

    def __init__(self, on_write: Callable[[], None]) -> None:
        self.peer = "127.0.0.1"
        self.written: list[bytes] = []
        self.is_closed = False
        self._on_write = on_write

    def write(self, data: bytes) -> None:
        if not self.is_closed:
            self.written.append(data)
            self._on_write()

    def unsent(self) -> int:
        return 0

    def close(self) -> None:
        self.is_closed = True
        self._on_write()

    def abort(self) -> None:
        self.close()

    def certified_names(self) -> list[str]:
        return []

    def take(self) -> bytes:
        data, self.written = b"".join(self.written), []
        return data


class Link:
    def __init__(self, route: Route, venue: SimulatedVenue, on_write: Callable[[], None]) -> None:
        self.route, self.venue = route, venue
        self._on_write = on_write
        self._ends: tuple[_End, _End, FixConnection, FixConnection] | None = None  # ours and the venue's

    def connect(self) -> None:
        """Unless it is connected, or the venue is to stay down."""
        if self._ends is None and not self.venue.is_down:
            ours, theirs = _End(self._on_write), _End(self._on_write)
            here = FixConnection(self.route.manager, self.route, ours)
            self._ends = ours, theirs, here, FixConnection(self.venue.runner.exchange.manager, self.venue, theirs)
            self.route.log_on(here)

    def deliver(self) -> bool:
        """What each side has committed. Returns whether there was anything."""
        if self._ends is None:
            return False
        ours, theirs, here, there = self._ends
        if not (ours.written or theirs.written or ours.is_closed or theirs.is_closed):
            return False
        if ours.written:
            there.receive(ours.take())
            self.venue.processor.end_turn()
        if theirs.written:
            here.receive(theirs.take())
        if (ours.is_closed or theirs.is_closed) and not ours.written:
            self._ends = None
            here.on_transport_closed()
            there.on_transport_closed()
        return True
