"""The Archipelago Exchange, PCX Equities Rule 7."""
