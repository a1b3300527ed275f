"""Which Roundlot this is."""

from importlib import metadata

from exchange.model import prices


def version() -> str:
    try:
        number = metadata.version("roundlot")
    except metadata.PackageNotFoundError:
        number = "(not installed)"
    return f"roundlot {number}, {'plain Python' if prices.__file__.endswith('.py') else 'compiled'}"
