"""Finds the files of config/, which the wheel carries as gateways/shipped."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
CONFIG = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent / "config"
DEFAULT_MARKET = CONFIG / "default.toml"
