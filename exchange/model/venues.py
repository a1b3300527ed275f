"""What we know of the other markets."""


class Venue:
    def __init__(self, name: str) -> None:
        self.name = name
        self.connected = False
        self.self_help = False
        self.by_operator = False  # the operator declared self-help, and only the operator can end it
        self.self_help_since_ns = 0
        self.timeouts_in_a_row = 0
        self.executions: set[str] = set()  # today's, to ignore a fill that is reported twice


class Quote:
    """One side of a venue's best quote. Each update makes a new one, with its whole size available."""

    def __init__(self, venue: Venue, price: int, rank: int, size: int, manual: bool) -> None:
        self.venue = venue
        self.price = price
        self.rank = rank
        self.size = size
        self.manual = manual
        self.available = size
        self.taken: dict[int, int] = {}  # shares routed to it, by child
