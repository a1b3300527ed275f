"""Plays recorded market data: LOBSTER message files as orders, and quote files through the simulated venues."""
