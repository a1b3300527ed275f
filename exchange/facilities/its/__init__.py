"""The Intermarket Trading System (Rules 7.55 to 7.57)."""
