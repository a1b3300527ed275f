"""The commands that help with FIX itself."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from gateways.support import textfiles
from gateways.support.errors import UserError


def decode(
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help="Standard input if none.")] = None,
) -> None:
    """Print the FIX messages in a log readably. Fields may be separated by SOH, | or ^A."""
    from gateways.fix.decoding import describe, messages_in

    count = 0
    for line in _lines(files or [Path("-")]):
        for found in messages_in(line):
            print(describe(found), end="\n\n", flush=not files)
            count += 1
    if not count:
        raise UserError("no FIX message found: one starts with 8=FIX.4.4 or the like, then SOH, | or ^A")


def dictionary(
    fix_version: Annotated[str, typer.Option(help="4.2, 4.4, 5.0SP2, or FIXT.1.1 for its transport.")] = "4.4",
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE")] = None,
) -> None:
    """Write a QuickFIX XML dictionary with Roundlot's extensions."""
    from gateways.fix.quickfix import FLAVOURS, to_xml

    flavour = fix_version.upper().removeprefix("FIX.")
    if flavour not in FLAVOURS:
        raise UserError(f"--fix-version must be one of {', '.join(FLAVOURS)}")
    with textfiles.writing(output) as out:
        out.write(to_xml(flavour))


def _lines(files: list[Path]) -> Iterator[str]:
    for path in files:
        if str(path) == "-":
            yield from textfiles.stream_lines(sys.stdin.buffer)
        else:
            with textfiles.reading(path) as file:
                yield from textfiles.stream_lines(file)
