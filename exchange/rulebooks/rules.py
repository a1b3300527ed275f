"""The choices that a rulebook makes among the shared mechanisms."""

from msgspec import Struct


class Rules(Struct, frozen=True, kw_only=True):
    name: str
    close_s: int = 16 * 3600
    child_timeout_ms: int = 1000
    taken_ms: int = 1000  # how long routed shares count as gone from a quote that is not renewed
    self_help_timeouts: int = 3
    self_help_ms: int = 30_000  # after this long, a fresh quote ends self-help
