"""Option series and their OSI symbols."""

import re
from typing import Final

from msgspec import Struct

OSI: Final = re.compile(
    r"([A-Z][A-Z0-9.]{0,5}?) *(\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))([CP])(\d{8})", re.ASCII
)


class Series(Struct, frozen=True):
    underlying: str
    expiry: int  # 20260619
    is_call: bool
    strike: int


def series_of(symbol: str) -> Series | None:
    found = OSI.fullmatch(symbol)
    return (
        None if found is None else Series(found[1], 20_000_000 + int(found[2]), found[3] == "C", int(found[4]) * 1000)
    )


def osi_symbol(root: str, expiry: int, call: bool, strike: int) -> str:
    """Compact: without the spaces that pad the root. The strike is in millionths."""
    return f"{root}{expiry % 1_000_000:06d}{'C' if call else 'P'}{strike // 1000:08d}"
