"""Long lists of names, shortened for a person to read."""

SHOWN = 8


def abbreviated(names: list[str]) -> str:
    more = f" and {len(names) - SHOWN:,} more" if len(names) > SHOWN else ""
    return ", ".join(names[:SHOWN]) + more or "none"
