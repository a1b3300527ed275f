"""What we know of the other markets."""


class Venue:
    def __init__(self, name: str) -> None:
        self.name = name
        self.takes_iso = True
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
        self.not_swept: set[int] = set()  # those of these children that are not ISOs
        # Those of them that no other order may trade past until the venue answers, each with its parent's ID.
        self.awaited: dict[int, int] = {}
        self.tried: dict[int, int] = {}  # the same, answered or not, for as long as their shares would count as taken

    def standing(self) -> int:
        """The shares that a trade may not pass."""
        return self.available + sum([self.taken[child] for child in self.awaited]) if self.awaited else self.available

    def give_back(self, child_id: int) -> bool:
        """Count a child's shares as available again. False if it took none of this quote."""
        self.not_swept.discard(child_id)
        self.awaited.pop(child_id, None)
        was_taken = child_id in self.taken
        self.available += self.taken.pop(child_id, 0)
        return was_taken
