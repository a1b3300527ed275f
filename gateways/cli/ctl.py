"""`roundlot ctl`"""

import json
from typing import Annotated

import typer

from gateways.cli.options import Config, DataDir

# The verbs have a parser of their own, which answers --help too.
CONTEXT = {"allow_extra_args": True, "ignore_unknown_options": True, "help_option_names": []}
USAGE = "Usage: roundlot ctl [--config FILE] [--data-dir DIR] [--json] VERB ...\n\nVerbs; each takes --help:"


def ctl(
    context: typer.Context,
    config: Config = None,
    data_dir: DataDir = None,
    as_json: Annotated[bool, typer.Option("--json")] = False,
) -> None:
    """Operate a running exchange: halts, trades, sessions, venues and the clock."""
    from gateways.admin import verbs
    from gateways.admin.token import client_for
    from gateways.settings.loading import load

    if not context.args or context.args[0] in ("--help", "-h"):
        print(f"{USAGE}\n{verbs.overview()}")
        return
    request = verbs.request_for(context.args)
    answer = client_for(load(config, data_dir)).call(*request)
    print(json.dumps(answer, indent=2) if as_json else verbs.readable(answer))
