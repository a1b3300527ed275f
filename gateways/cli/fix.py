"""The commands that help with FIX itself."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from gateways.cli.options import OutputFile
from gateways.support import textfiles
from gateways.support.errors import UserError


def decode(
    files: Annotated[list[Path] | None, typer.Argument(metavar="FILE", help="Standard input if none.")] = None,
) -> None:
    """Print the FIX messages in a log readably. It finds the separator by itself."""
    from gateways.fix.decoding import describe, messages_in

    count = 0
    for path in files or [Path("-")]:
        for found in messages_in(_lines(path)):
            print(describe(found), end="\n\n", flush=not files)
            count += 1
    if not count:
        raise UserError("no FIX message found: one starts with 8=FIX.4.4 or the like, and then a separator")


def dictionary(
    fix_version: Annotated[str, typer.Option(help="4.2, 4.4, 5.0SP2, or FIXT.1.1 for its transport.")] = "4.4",
    output: OutputFile = None,
) -> None:
    """Write a QuickFIX XML dictionary with Roundlot's extensions."""
    from gateways.fix.quickfix import FLAVOURS, to_xml

    flavour = fix_version.upper().removeprefix("FIX.")
    if flavour not in FLAVOURS:
        raise UserError(f"--fix-version must be one of {', '.join(FLAVOURS)}")
    with textfiles.writing(output) as out:
        out.write(to_xml(flavour))


def fields() -> None:
    """Print, in Markdown, which fields of each request are obeyed, harmless or refused."""
    from gateways.fix.treatment import as_markdown

    print(as_markdown(), end="")


def _lines(path: Path) -> Iterator[str]:
    if str(path) == "-":
        yield from textfiles.stream_lines(sys.stdin.buffer)
    else:
        with textfiles.reading(path) as file:
            yield from textfiles.stream_lines(file)
