"""Sends every field of every message, route and setting a value that its reader does not expect."""
