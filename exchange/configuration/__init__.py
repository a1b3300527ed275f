"""Putting a configuration into force."""
