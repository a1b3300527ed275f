"""Finds the files of config/, which the wheel carries as gateways/shipped."""

from pathlib import Path

_HERE = Path(__file__).resolve().parent
CONFIG = _HERE / "shipped" if (_HERE / "shipped").is_dir() else _HERE.parent / "config"
DEFAULT_MARKET = CONFIG / "default.toml"
