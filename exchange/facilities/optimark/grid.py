"""A profile as the matching sees it: rectangles of the price and size grid, each with one satisfaction."""

from typing import Final

from exchange.facilities.vocabulary import FULL

# The classes of 7.47, Commentary .02, in their order
BOOK: Final = 0
AGENCY: Final = 1
PRINCIPAL: Final = 2
QUOTE: Final = 3


class Profile:
    def __init__(self, buys: bool, shares: int, category: int, time: int) -> None:
        self.buys = buys
        self.shares = shares  # not yet matched
        self.category = category
        self.time = time  # no two profiles of a class and side share one
        self.is_user = category == AGENCY or category == PRINCIPAL
        self.price = 0  # at which a book order or a quote stands
        self.protects = 0  # while it has this many shares, nothing may trade through that price
        self.minimum = 0  # of one match
        self.short = False
        self.stays = False  # it may not be sent to another market
        self.firm = ""
        self.avoids_own_firm = False
        self.cells: list[Cell] = []

    def add(self, least: int, most: int, limit: int, satisfaction: int) -> None:
        self.cells.append(Cell(self, least, most, limit, satisfaction))

    def find_standing(self, lot: int, least_shares: int) -> None:
        """A cell has standing if every smaller size is fully satisfying at its price too."""
        full = sorted([cell for cell in self.cells if cell.satisfaction == FULL], key=lambda cell: cell.least)
        smallest = least_shares if self.is_user else lot
        for cell in full:
            wanted = smallest
            for other in full:
                if other.least <= wanted and (other.limit >= cell.limit if self.buys else other.limit <= cell.limit):
                    wanted = max(wanted, other.most + lot)
            cell.standing = wanted > cell.most and self.minimum <= smallest


class Cell:
    """Any size from `least` to `most`, at `limit` or better."""

    def __init__(self, profile: Profile, least: int, most: int, limit: int, satisfaction: int) -> None:
        self.profile = profile
        self.least = least
        self.most = most
        self.limit = limit
        self.satisfaction = satisfaction
        self.standing = False


class Pairing:
    def __init__(self, buyer: Profile, seller: Profile, shares: int, price: int, mutual: int) -> None:
        self.buyer = buyer
        self.seller = seller
        self.shares = shares
        self.price = price
        self.mutual = mutual  # the product of the two satisfactions
