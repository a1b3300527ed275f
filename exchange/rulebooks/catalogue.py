"""The rulebooks by name."""

from exchange.hooks import Rulebook
from exchange.market import Market
from exchange.rulebooks import bex, chx, nsx, standard
from exchange.rulebooks.arca import rulebook as arca
from exchange.rulebooks.phlx import rulebook as phlx

RULEBOOKS: dict[str, Rulebook[Market]] = {
    book.rules.name: book
    for book in (standard.RULEBOOK, nsx.RULEBOOK, bex.RULEBOOK, chx.RULEBOOK, arca.RULEBOOK, phlx.RULEBOOK)
}
