"""Child orders: shares of a client's order that are at another venue."""

from exchange.book import Order


class Child:
    def __init__(self, child_id: int, parent: Order, venue: str, quantity: int, price: int, iso: bool) -> None:
        self.id = child_id
        self.parent = parent
        self.venue = venue
        self.quantity = quantity
        self.price = price
        self.iso = iso
        self.leaves = quantity
        self.timed_out = False  # its shares are back with the parent; the venue may still answer
        self.contra: Order | None = None  # for an order delivery, the resting order that it was matched with
        self.exception = ""  # and the code of that match's exception to Rule 611
