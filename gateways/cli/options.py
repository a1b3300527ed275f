"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", help="Without it, the packaged default market.")
]
Partition = Annotated[str, typer.Option(metavar="NAME", help="Only this partition of a divided market.")]
DataDir = Annotated[Path | None, typer.Option("--data-dir", metavar="DIR", help="Overrides the configuration's.")]
