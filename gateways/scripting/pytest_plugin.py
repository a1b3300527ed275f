"""The plugin's first name, for a project that lists it in `pytest_plugins` or `-p`."""

from roundlot.plugin import pytest_configure, roundlot

__all__ = ["pytest_configure", "roundlot"]
