"""Running the market: the trading day, halts, erroneous trades, corporate actions and market makers."""
