"""`roundlot ctl`"""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateways.cli.options import Config, DataDir, Partition, warn_if_passed_over
from gateways.support.errors import UserError

if TYPE_CHECKING:
    from gateways.settings.schema import Settings

# The verbs have a parser and help of their own.
CONTEXT = {"allow_extra_args": True, "ignore_unknown_options": True, "help_option_names": []}
HELP = {"--help", "-h"}


def ctl(
    context: typer.Context,
    config: Config = None,
    data_dir: DataDir = None,
    partition: Partition = "",
    as_json: Annotated[bool, typer.Option("--json")] = False,
) -> None:
    """Watch and operate a running exchange: books, orders, halts, trades, sessions, venues and the clock."""
    from gateways.admin import verbs
    from gateways.cli import ctl_help
    from gateways.settings import partitions
    from gateways.settings.loading import load

    words = ["--help", *context.args[1:]] if context.args[:1] == ["help"] else context.args
    if not words or HELP & set(words):
        verb = next((word for word in words if word not in HELP), "")
        print(ctl_help.of_verb(verb) if verb else ctl_help.overview(ctl.__doc__ or ""))
        return
    if words[0] == ctl_help.CONSOLE and words[1:]:
        raise UserError(f"it does not take {' '.join(words[1:])}. See roundlot ctl {words[0]} --help")
    verb = words[0]
    request = None if verb == ctl_help.CONSOLE else verbs.request_for(words)
    given = verbs.arguments_of(words) if request else {}
    warn_if_passed_over(config, data_dir)
    settings = load(config, data_dir)
    if settings.partitions and not partition and given.get("symbol"):
        partition = partitions.home_of(settings, given["symbol"]).name
    markets = partitions.chosen(settings, partition)
    if len(markets) == 1:
        answer = _ask(markets[0], verb, request)
        print(json.dumps(answer, indent=2) if as_json else _as_text(verb, answer))
        raise typer.Exit(1 if verb == "order" and answer["state"] == "rejected" else 0)
    if numbered := given.keys() & {"trade", "order", "fill"}:
        raise UserError(f"each partition numbers its own {numbered.pop()}s: give --partition")
    answers, failures = {}, []
    for market in markets:
        try:
            answers[market.exchange.partition] = _ask(market, verb, request)
        except UserError as error:  # a halt must still reach the others
            failures.append(f"partition {market.exchange.partition}: {error}")
    blocks = (f"== {name}\n{_as_text(verb, answer)}" for name, answer in answers.items())
    print(json.dumps(answers, indent=2) if as_json else "\n\n".join(blocks))
    if failures:
        raise UserError("; ".join(failures))


def _ask(market: "Settings", verb: str, request: tuple[str, str, dict[str, Any] | None] | None) -> Any:
    """Without a request, the console's link."""
    from gateways.admin import verbs
    from gateways.admin.token import client_for, console_link

    if request is None:
        client = client_for(market)
        client.call("GET", "/api/status")
        return {"link": console_link(client.address, client.token)}
    try:
        return client_for(market).call(*request)
    except UserError as error:
        raise UserError(verbs.as_typed(verbs.operation_named(verb), str(error))) from None


def _as_text(verb: str, answer: dict[str, Any]) -> str:
    import msgspec

    from gateways.cli.ctl_help import CONSOLE
    from gateways.cli.ctl_output import readable
    from gateways.history.story import Story, as_text

    if verb == "explain":
        return "\n\n\n".join(map(as_text, msgspec.convert(answer["stories"], list[Story])))
    return answer["link"] if verb == CONSOLE else readable(answer)
