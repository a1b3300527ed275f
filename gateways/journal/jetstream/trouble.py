"""What is wrong with NATS, in an operator's words."""

from typing import NamedTuple

from nats.errors import Error, MaxPayloadError
from nats.js.errors import APIError, KeyWrongLastSequenceError

NO_QUORUM = "no quorum"
STORE_FULL = "store full"
REFUSED = "refused"

WRONG_SEQUENCE = (10071, 10164)
TOO_LARGE = 10054
# By text, because NATS gives one code to several failures of the store, and several codes to a full one.
FULL = (
    "insufficient resources",
    "insufficient storage",
    "resource limits exceeded",
    "maximum bytes exceeded",
    "maximum messages exceeded",
    "no space left",
)


class Trouble(NamedTuple):
    status: str  # as /healthz gives it
    why: str

    def causing(self, effect: str) -> "Trouble":
        return Trouble(self.status, f"{effect}: {self.why}")

    def after(self, earlier: "Trouble | None") -> "Trouble":
        """A full server in a cluster says so once and gives up the lead. What follows only looks like a lost quorum."""
        return earlier if earlier and (earlier.status, self.status) == (STORE_FULL, NO_QUORUM) else self


class Unavailable(Error):
    """A failure that may pass, and whose cause is known."""

    def __init__(self, trouble: Trouble) -> None:
        self.trouble = trouble

    def __str__(self) -> str:
        return self.trouble.why


def diagnose(error: BaseException) -> Trouble:
    if isinstance(error, Unavailable):
        return error.trouble
    if isinstance(error, MaxPayloadError):
        return Trouble(REFUSED, "a message is larger than the NATS server now takes. Restore its max_payload")
    if is_conflict(error):
        return Trouble(NO_QUORUM, "another write came first")
    if not isinstance(error, APIError):
        return Trouble(NO_QUORUM, str(error) or "timed out")
    said = getattr(error, "description", "") or "JetStream does not answer: it is starting, turned off, or out of disk"
    if any(words in said for words in FULL):
        cure = "Free some disk, or raise the stream's max_bytes, the server's max_file_store or the account's limit"
        return Trouble(STORE_FULL, f"NATS's store is full ({said}). {cure}")
    if _code(error) == TOO_LARGE:
        return Trouble(REFUSED, f"{said}. Remove the stream's max_msg_size")
    return Trouble(NO_QUORUM, said)


def is_conflict(error: BaseException) -> bool:
    """The stream was not at the sequence number that a write expected."""
    return isinstance(error, KeyWrongLastSequenceError) or _code(error) in WRONG_SEQUENCE


def _code(error: BaseException) -> int | None:
    # Some of nats-py's subclasses of APIError never set their fields.
    return getattr(error, "err_code", None)
