"""`roundlot ctl`"""

import json
from typing import Annotated

import typer

from gateways.cli.options import Config, DataDir, Partition
from gateways.support.errors import UserError

# The verbs have a parser of their own, which answers --help too.
CONTEXT = {"allow_extra_args": True, "ignore_unknown_options": True, "help_option_names": []}
USAGE = "Usage: roundlot ctl [--config FILE] [--data-dir DIR] [--partition NAME] [--json] VERB ..."


def ctl(
    context: typer.Context,
    config: Config = None,
    data_dir: DataDir = None,
    partition: Partition = "",
    as_json: Annotated[bool, typer.Option("--json")] = False,
) -> None:
    """Operate a running exchange: halts, trades, sessions, venues and the clock."""
    from gateways.admin import verbs
    from gateways.admin.token import client_for
    from gateways.settings import partitions
    from gateways.settings.loading import load

    if not context.args or context.args[0] in ("--help", "-h"):
        print(f"{USAGE}\n\nVerbs; each takes --help:\n{verbs.overview()}")
        return
    request, settings = verbs.request_for(context.args), load(config, data_dir)
    given = verbs.arguments_of(context.args)
    if settings.partitions and not partition and given.get("symbol"):
        partition = partitions.home_of(settings, given["symbol"]).name
    markets = partitions.chosen(settings, partition)
    if len(markets) == 1:
        answer = client_for(markets[0]).call(*request)
        print(json.dumps(answer, indent=2) if as_json else verbs.readable(answer))
        return
    if "trade" in given:
        raise UserError("each partition numbers its own trades: give --partition")
    answers, failures = {}, []
    for market in markets:
        try:
            answers[market.exchange.partition] = client_for(market).call(*request)
        except UserError as error:  # a halt must still reach the others
            failures.append(f"partition {market.exchange.partition}: {error}")
    blocks = (f"== {name}\n{verbs.readable(answer)}" for name, answer in answers.items())
    print(json.dumps(answers, indent=2) if as_json else "\n\n".join(blocks))
    if failures:
        raise UserError("; ".join(failures))
