"""An answer of the HTTP API, as `roundlot ctl` prints it for a person."""

from typing import Any

from gateways.support.textfiles import printable

GROUPS = ("auction", "limits")  # too long for one line
HEADINGS = {
    "nbbo": "NBBO",
    "killed": "Kill switch on",
    "faults": "Internal errors",
    "last_fault": "Last internal error",
    "client_id": "ClOrdID",
    "first_client_id": "First ClOrdID",
}


def readable(answer: dict[str, Any]) -> str:
    """Single values first, then a table for each list."""
    tables = {
        key: rows for key, rows in answer.items() if rows and isinstance(rows, list) and isinstance(rows[0], dict)
    }
    if "halts" in tables:
        tables["halts"] = [halt | {"symbol": halt["symbol"] or "all"} for halt in tables["halts"]]
    if "answers" in tables:
        tables["answers"] = [rule | {"then": "; ".join(rule["then"])} for rule in tables["answers"]]
    groups = {key: values for key, values in answer.items() if key in GROUPS and values}
    blocks = [_listed({key: value for key, value in answer.items() if key not in tables and key not in groups})]
    blocks += [f"{_heading(key)}\n{_listed(values)}" for key, values in groups.items()]
    for key, rows in tables.items():
        columns = list(dict.fromkeys(name for row in rows for name in row))
        table = _aligned([list(map(_heading, columns)), *([_cell(row.get(name)) for name in columns] for row in rows)])
        blocks.append(table if len(answer) == 1 else f"{_heading(key)}\n{table}")
    return "\n\n".join(block for block in blocks if block)


def _listed(values: dict[str, Any]) -> str:
    return _aligned([[_heading(key), _cell(value)] for key, value in values.items()])


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=False)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _heading(key: str) -> str:
    return HEADINGS.get(key) or key.replace("_", " ").capitalize()


def _cell(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_cell(item)}" for key, item in value.items()) or "-"
    if isinstance(value, list):
        return ", ".join(map(_cell, value)) or "none"
    return "-" if value is None else ("yes" if value else "no") if isinstance(value, bool) else printable(str(value))
