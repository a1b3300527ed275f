"""The public pytest plugin and its private exchange, and the blocking FIX client that scenarios share with them."""
