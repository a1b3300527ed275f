"""The rulebooks by name."""

from exchange.rulebooks import bex, chx, nsx, standard
from exchange.rulebooks.arca import rulebook as arca
from exchange.rulebooks.phlx import rulebook as phlx
from exchange.rulebooks.rulebook import Rulebook

RULEBOOKS: dict[str, Rulebook] = {
    book.rules.name: book
    for book in (standard.RULEBOOK, nsx.RULEBOOK, bex.RULEBOOK, chx.RULEBOOK, arca.RULEBOOK, phlx.RULEBOOK)
}
