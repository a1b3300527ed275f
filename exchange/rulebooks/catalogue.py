"""The rulebooks by name."""

from exchange.rulebooks import bex, chx, nsx, standard

RULEBOOKS = {book.rules.name: book for book in (standard.RULEBOOK, nsx.RULEBOOK, bex.RULEBOOK, chx.RULEBOOK)}
