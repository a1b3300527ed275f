"""The OptiMark call market (Rules 7.39 and 7.45 to 7.51)."""
