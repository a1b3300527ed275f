"""What is done with each field of a request: it is obeyed, harmless or refused. spec/treatment.txt is the table."""

from functools import cache
from typing import NamedTuple

from gateways.fix.dictionary import label
from gateways.fix.notation import expand, statements

FIRST_UNNAMED = 130


class Treatment(NamedTuple):
    title: str
    types: list[str]
    obeyed: set[int]
    harmless: set[int]
    refused: dict[int, tuple[str, ...]]  # and the values that pass


@cache
def treatments() -> dict[str, Treatment]:
    """By the name of the group."""
    table = {kind: {name: words for name, *words in lines} for kind, lines in statements("treatment").items()}

    def listed(kind: str, name: str) -> list[str]:
        return expand(table[kind].get(name, []), "-")

    return {
        name: Treatment(
            " ".join(table["title"][name]),
            types,
            set(map(int, listed("obeyed", name))),
            set(map(int, listed("harmless", name))),
            {int(tag): tuple(passing) for tag, *passing in (_split(word) for word in listed("refused", name))},
        )
        for name, types in table["group"].items()
    }


def _split(word: str) -> list[str]:
    return word.replace("=", ",").split(",")


@cache
def _by_type() -> dict[str, Treatment]:
    return {msg_type: each for each in treatments().values() for msg_type in each.types}


def restrictions(msg_type: str, tag_order: list[int]) -> list[tuple[int, tuple[str, ...]]]:
    """The position of each field that may be refused, and its values that pass."""
    refused = _by_type()[msg_type].refused if msg_type in _by_type() else {}
    return [(at, refused[tag]) for at, tag in enumerate(tag_order) if tag in refused]


@cache
def read_tags() -> frozenset[int]:
    return frozenset(tag for each in treatments().values() for tag in each.obeyed)


def as_markdown() -> str:
    pages = []
    for each in treatments().values():
        by_values: dict[tuple[str, ...], list[int]] = {}
        for tag, passing in each.refused.items():
            by_values.setdefault(passing, []).append(tag)
        rows = [("Obeyed", _labels(sorted(each.obeyed)))]
        rows += [
            (f"Refused unless {', '.join(f'`{value}`' for value in passing)}" if passing else "Refused", _labels(tags))
            for passing, tags in sorted(by_values.items())
        ]
        rows += [("Harmless", _ranges(sorted(each.harmless)))] if each.harmless else []
        types = f": {', '.join(f'`{kind}`' for kind in each.types)}" if each.types else ""
        lines = "".join(f"| {treated} | {fields} |\n" for treated, fields in rows)
        pages.append(f"## {each.title}{types}\n\n| Treatment | Fields |\n|---|---|\n{lines}")
    return "\n".join(pages)


def _labels(tags: list[int]) -> str:
    return ", ".join(map(label, tags))


def _ranges(tags: list[int]) -> str:
    """The common ones by name, and the later ones by number."""
    runs: list[list[int]] = []
    for tag in tags:
        if runs and runs[-1][-1] == tag - 1 >= FIRST_UNNAMED:
            runs[-1].append(tag)
        else:
            runs.append([tag])
    return ", ".join(
        f"{run[0]}-{run[-1]}" if run[1:] else label(run[0]) if run[0] < FIRST_UNNAMED else str(run[0]) for run in runs
    )
