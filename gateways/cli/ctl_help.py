"""The help of `roundlot ctl` and of its verbs, laid out like that of the other commands."""

import textwrap
from inspect import Parameter

import msgspec

from gateways.admin import verbs
from gateways.admin.catalogue import OPERATIONS
from gateways.admin.operations import CHANGES, Operation
from gateways.cli.options import CONFIG_HELP, DATA_DIR_HELP, PARTITION_HELP

WIDTH = 110
CONSOLE, ABOUT_CONSOLE = "console", "Print the link that opens the web console. It holds the operator's token."
SHARED = [
    ("-c, --config FILE", CONFIG_HELP),
    ("--data-dir DIR", DATA_DIR_HELP),
    ("--partition NAME", PARTITION_HELP),
    ("--json", "Print the answer as JSON."),
    ("-h, --help", "Show this message and exit."),
]
PLACEHOLDERS: dict[type, str] = {msgspec.inspect.IntType: "N", msgspec.inspect.DecimalType: "NUMBER"}
# By the module that has their handlers.
GROUPS = {
    "The market": ("market",),
    "Orders": ("latest", "ticket", "explanations"),
    "Dictated answers and fills": ("answers",),
    "Trades": ("trades", "away_fills"),
    "Sessions and firms": ("participants",),
    "Away venues and faults": ("venues",),
    "Simulated traders": ("simulation",),
    "Archipelago's facilities": ("facilities",),
}

Rows = list[tuple[str, str]]


def overview(about: str) -> str:
    groups: dict[str, Rows] = {title: [] for title in GROUPS}
    for verb, operation in OPERATIONS.items():
        module = operation.handler.__module__.rpartition(".")[2]
        title = next(title for title, modules in GROUPS.items() if module in modules)
        groups[title].append((verb, verbs.as_typed(operation, operation.summary)))
    groups["The web console"] = [(CONSOLE, ABOUT_CONSOLE)]
    sections = [_section(title, rows, max(map(len, OPERATIONS))) for title, rows in groups.items()]
    examples = ["status", "book ACME --depth 5", "halt --help"]
    return _page("[OPTIONS] VERB [ARGUMENTS]...", about, [_section("Options", SHARED), *sections], examples)


def of_verb(verb: str) -> str:
    if verb == CONSOLE:
        return _page(f"{verb} [OPTIONS]", ABOUT_CONSOLE, [_section("Options", SHARED)], [verb])
    operation = verbs.operation_named(verb)
    names = verbs.spellings(operation)
    kinds = {each.name: msgspec.inspect.type_info(each.type) for each in msgspec.structs.fields(operation.request)}
    arguments: Rows = []
    options: Rows = []
    for parameter in operation.parameters:
        name = names[parameter.name]
        about = verbs.as_typed(operation, operation.meanings[parameter.name]) + _note(parameter, kinds[parameter.name])
        if parameter.kind is not parameter.KEYWORD_ONLY:
            arguments.append((name if parameter.default is parameter.empty else f"[{name}]", about))
        else:
            value = "" if parameter.default is False else f" {_placeholder(kinds[parameter.name])}"
            options.append((name + value, about))
    arguments += _changes(operation)
    usage = " ".join([verb, "[OPTIONS]", *(name for name, _ in arguments)])
    sections = [_section("Arguments", arguments)] if arguments else []
    about = verbs.as_typed(operation, operation.summary)
    return _page(usage, about, [*sections, _section("Options", options + SHARED)], operation.examples)


def _changes(operation: Operation) -> Rows:
    if operation.changes is None:
        return []
    keys = [each.name for each in msgspec.structs.fields(operation.changes) if each.name not in operation.meanings]
    return [(f"[{verbs.SPELLINGS[CHANGES]}]...", f"{operation.meanings[CHANGES]} Keys: {', '.join(keys)}.")]


def _placeholder(kind: msgspec.inspect.Type) -> str:
    kind = kind.types[0] if isinstance(kind, msgspec.inspect.UnionType) else kind
    return PLACEHOLDERS.get(type(kind), "TEXT")


def _note(parameter: Parameter, kind: msgspec.inspect.Type) -> str:
    notes = ["|".join(map(str, kind.values))] if isinstance(kind, msgspec.inspect.LiteralType) else []
    if parameter.default is parameter.empty:
        notes.append("required")
    elif parameter.default:
        notes.append(f"default: {parameter.default}")
    return f"  [{'; '.join(notes)}]" if notes else ""


def _page(usage: str, about: str, sections: list[str], examples: list[str]) -> str:
    shown = "".join(f"\n  roundlot ctl {example}" for example in examples)
    about = textwrap.fill(about, WIDTH, initial_indent="  ", subsequent_indent="  ")
    return "\n\n".join(
        [f"Usage: roundlot ctl {usage}", about, *sections, f"Example{'s' * (len(examples) > 1)}:{shown}"]
    )


def _section(title: str, rows: Rows, width: int = 0) -> str:
    width = width or max(len(name) for name, _ in rows)
    wrapper = textwrap.TextWrapper(WIDTH, subsequent_indent=" " * (width + 4), break_on_hyphens=False)
    lines = [wrapper.fill(f"  {name:<{width}}  {text}") for name, text in rows]
    return "\n".join([f"{title}:", *lines])
