"""Today's finished orders and trades, stored compactly."""
