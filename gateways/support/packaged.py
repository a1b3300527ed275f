"""Finds the files of config/ and docs/, which the wheel carries as gateways/shipped and gateways/manual."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
CONFIG = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent / "config"
MANUAL = _PACKAGE / "manual" if (_PACKAGE / "manual").is_dir() else _PACKAGE.parent / "docs"
DEFAULT_MARKET = CONFIG / "default.toml"
CONFIG_VARIABLE = "ROUNDLOT_CONFIG"  # names a file to use in its place
EXAMPLES = Path("config")  # as the manual names them


def example_hint(path: Path) -> str:
    """For a file that is missing, if it is one of the packaged examples."""
    is_example = path.is_relative_to(EXAMPLES) and (CONFIG / path.relative_to(EXAMPLES)).exists()
    return "; `roundlot init --examples` writes it" if is_example and not path.exists() else ""
