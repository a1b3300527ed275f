"""Special Offerings (Rule 7.63) and Exchange Distributions (Rule 7.64)."""
