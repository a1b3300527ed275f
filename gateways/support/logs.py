"""The log: readable on a terminal, JSON lines otherwise. Either way a client's text is escaped."""

import logging
import sys
from typing import TextIO, cast

import structlog
from structlog.typing import Processor

from gateways.support.output import Output


def configure(level: int = logging.INFO) -> None:
    processors: list[Processor] = [structlog.processors.add_log_level]
    if sys.stderr.isatty():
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
    output = cast(TextIO, Output(sys.stderr))
    logging.lastResort = logging.StreamHandler(output)  # where asyncio and aiohttp log
    logging.lastResort.setLevel(logging.WARNING)
    structlog.configure(
        processors,
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(output),
    )
