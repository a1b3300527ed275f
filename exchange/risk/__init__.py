"""Limits that an order must pass before it is accepted."""
