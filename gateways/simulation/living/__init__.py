"""The living market: one population of simulated traders, on our own book and on the simulated venues."""
