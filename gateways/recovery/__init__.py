"""Reads a journal back: by replay where today's rules decide the same, and from its records where they do not."""
