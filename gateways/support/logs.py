"""The log: readable on a terminal, JSON lines otherwise. Either way a client's text is escaped."""

import logging
import os
import sys
from contextlib import suppress
from typing import TextIO, cast

import structlog
from structlog.typing import Processor


class Output:
    """Standard output or error, for a server. What cannot be written is dropped: trading matters more than a log."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream  # None if the process started with it closed

    def write(self, text: str) -> None:
        if self._stream is None:
            return
        encoding = self._stream.encoding or "utf-8"
        try:
            self._stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
            self._stream.flush()
        except BrokenPipeError:
            # No reader can come back, and the bytes left in the buffer would fail again at exit.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
        except OSError:  # a full disk, or a terminal that has gone
            pass

    def flush(self) -> None:
        """`write` has done it."""


def configure(level: int = logging.INFO) -> None:
    processors: list[Processor] = [structlog.processors.add_log_level]
    if sys.stderr is not None and sys.stderr.isatty():
        renderer = structlog.dev.ConsoleRenderer(
            repr_native_str=True, sort_keys=False, exception_formatter=structlog.dev.plain_traceback
        )
        processors += [structlog.processors.TimeStamper("%H:%M:%S", utc=False), renderer]
    else:
        processors += [
            structlog.processors.TimeStamper("iso"),
            structlog.processors.format_exc_info,
            structlog.processors.JSONRenderer(),
        ]
    structlog.configure(
        processors,
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(cast(TextIO, Output(sys.stderr))),
    )
