"""The web console: its page, its feed, and the operations that only it needs."""
