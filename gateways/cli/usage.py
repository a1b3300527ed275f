"""Puts the command line parser's complaints about a value in our own words."""

import re
from typing import Any

import typer
from typer.core import TyperGroup

REWORDED = {
    r"valid integer": "it must be a whole number",
    r"valid (number|float)": "it must be a number",
    r"does not match the format": "it must be a date such as 2026-03-02",
    r"greater than or equal to (\S+)": r"it must be at least \1",
    r"less than or equal to (\S+)": r"it must be at most \1",
    r"is not one of (.*?)\.?$": r"it must be one of \1",
}


class Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except typer.BadParameter as error:
            for pattern, words in REWORDED.items():
                if found := re.search(pattern, error.message):
                    error.message = found.expand(words)
                    break
            raise
