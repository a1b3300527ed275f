"""A file for each internal error, with the market just before it and the commands that raised."""

import traceback
from pathlib import Path

import msgspec

from exchange import invariants, sequencer
from exchange.commands import Command
from exchange.decisions.recorder import record
from exchange.market import Market
from exchange.model.packer import Packer
from exchange.snapshots.restore import restore
from gateways.journal.directory import numbered, write_whole
from gateways.recovery.rollback import STATES
from gateways.support.errors import UserError

KEPT = 20
SUFFIX = ".json"


class Reproduction(msgspec.Struct):
    error: str
    request: str  # as it arrived, if it was one
    traceback: list[str]
    commands: list[Command]
    market: bytes  # a MarketState in MessagePack


def write(folder: Path, error: Exception, request: str, commands: list[Command], market: bytes) -> Path:
    folder.mkdir(exist_ok=True)
    earlier = numbered(folder, SUFFIX)
    path = folder / f"{earlier[-1][0] + 1 if earlier else 1:06d}{SUFFIX}"
    lines = _encodable("".join(traceback.format_exception(error))).splitlines()
    content = Reproduction(_encodable(repr(error)), _encodable(request), lines, commands, market)
    try:
        text = msgspec.json.encode(content)
    except (UnicodeError, OverflowError, TypeError):  # which may be the very fault
        content.request, content.commands = content.request or ascii(commands), []
        text = msgspec.json.encode(content)
    write_whole(path, msgspec.json.format(text))
    for _, old in earlier[: max(0, len(earlier) + 1 - KEPT)]:
        old.unlink(missing_ok=True)
    return path


def read(path: Path) -> Reproduction:
    try:
        return msgspec.json.decode(path.read_bytes(), type=Reproduction)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    except (msgspec.DecodeError, UnicodeError) as error:
        raise UserError(f"{path} is not a file from a data directory's faults folder: {error}") from None


def market_of(found: Reproduction) -> Market:
    try:
        return restore(STATES.decode(found.market)) if found.market else Market()
    except msgspec.DecodeError as error:
        raise UserError(f"the market in this file is damaged: {error}") from None


def run(market: Market, commands: list[Command]) -> None:
    """Raises what the market raises."""
    for command in commands:
        made = Packer()
        record(made, market, command, sequencer.apply(market, command))
        made.add(command)
        invariants.check(market)


def _encodable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
