"""A session's messages in a text file, one to a line, without passwords."""

import logging
from logging.handlers import RotatingFileHandler
from pathlib import Path
from urllib.parse import quote

from gateways.fix.session import Session
from gateways.support.textfiles import printable

FILE_BYTES = 64 << 20
OLD_FILES = 3


class MessageLog:
    def __init__(self, folder: Path, session: Session) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"{quote(session.their_id, safe='')}.log"
        self._file = RotatingFileHandler(path, "a", FILE_BYTES, OLD_FILES, "utf-8", delay=True)
        self._turn = session.turn

    def write(self, direction: str, text: str) -> None:
        self._file.emit(logging.makeLogRecord({"msg": f"{self._turn.stamp} {direction:3} {printable(text)}"}))
