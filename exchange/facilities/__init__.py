"""The optional facilities of Arca's Rule 7."""
