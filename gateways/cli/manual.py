"""`roundlot manual`"""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from gateways.support import packaged
from gateways.support.errors import UserError

FIRST_PAGE = "getting-started"


def manual(
    page: Annotated[str, typer.Argument(metavar="PAGE", help="Such as getting-started. Without it, a list.")] = "",
) -> None:
    """Read a page of the manual, which is installed with Roundlot."""
    from rich.console import Console
    from rich.markdown import Markdown

    from gateways.settings.tomlfiles import suggest

    pages = {path.stem: path for path in sorted(packaged.MANUAL.rglob("*.md"), key=_place)}
    if not page:
        print("\n".join(f"  {name:<18}{_title(path)}" for name, path in pages.items()))
        print(f"\nRead one with: roundlot manual {FIRST_PAGE}\nThe files are in {packaged.MANUAL}")
        return
    name = re.sub(r".*/|\.md(#.*)?$", "", page.lower())  # as a link names it
    if name not in pages:
        raise UserError(f"the manual has no page {page}{suggest(name, list(pages)) or '; roundlot manual lists them'}")
    text = pages[name].read_text("utf-8")
    if sys.stdout.isatty():
        Console().print(Markdown(text, hyperlinks=False))
    else:
        print(text, end="")


def _place(path: Path) -> tuple[bool, int, str]:
    return path.stem != FIRST_PAGE, len(path.parts), path.stem


def _title(path: Path) -> str:
    return path.read_text("utf-8").partition("\n")[0].removeprefix("# ")
