"""The base of all that is journalled as an array, in field order: add fields only at the end, with a default."""

from msgspec import Struct


class Stored(Struct, array_like=True, omit_defaults=True, gc=False):
    pass


class FrozenStored(Struct, array_like=True, omit_defaults=True, gc=False, frozen=True):
    """For what is shared between orders, or held by an event."""
