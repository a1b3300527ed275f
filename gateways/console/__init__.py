"""The web console: its page and its feed. It acts on the exchange through the HTTP API."""
