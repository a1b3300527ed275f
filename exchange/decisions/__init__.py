"""What each command decided: recorded once, and read back without deciding again."""
