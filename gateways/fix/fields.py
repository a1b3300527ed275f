"""One `tag=value`, read and checked against its format."""

import re
from typing import Final

from mypy_extensions import i64, mypyc_attr

from gateways.fix import faults, tags
from gateways.fix.dictionary import Dictionary, field_specs
from gateways.fix.timestamps import INVALID, StampReader
from gateways.fix.treatment import read_tags

TEXT: Final = 0
NATURAL: Final = 1
INTEGER: Final = 2
DECIMAL: Final = 3
STAMP: Final = 4
LIST: Final = 5
PATTERN: Final = 6

FORMATS: Final = {
    "seq": NATURAL,
    "count": NATURAL,
    "length": NATURAL,
    "int": INTEGER,
    "stamp": STAMP,
    "list": LIST,
    **dict.fromkeys(("price", "qty", "amt", "float", "offset", "percent"), DECIMAL),
}
DAY: Final = r"\d{4}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
PATTERNS: Final = {
    "char": re.compile(r".", re.DOTALL),
    "flag": re.compile("[YN]"),
    "date": re.compile(DAY, re.ASCII),
    "day": re.compile(DAY, re.ASCII),
    "month": re.compile(r"\d{4}(0[1-9]|1[0-2])(\d\d|w[1-5])?", re.ASCII),
    "time": re.compile(r"([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.\d{1,12})?", re.ASCII),
}
MAX_DIGITS: Final = 18
MILLIONTHS: Final = 1_000_000
# Not cached: values that never repeat, and secrets.
NEVER_SHARED: Final = frozenset(
    (
        tags.ClOrdID,
        tags.ExecID,
        tags.MsgSeqNum,
        tags.OrderID,
        tags.OrigClOrdID,
        tags.RawData,
        tags.TestReqID,
        tags.QuoteID,
        tags.Password,
        tags.NewPassword,
    )
)


@mypyc_attr(acyclic=True, free_list_len=1)
class Field:
    """Must not be changed once read, because messages with an equal field share one object."""

    def __init__(self, tag: int, value: str) -> None:
        self.tag = tag
        self.value = value
        self.number = 0  # an integer as it is, a decimal in millionths, a timestamp in nanoseconds
        self.exact = True  # False if a decimal is finer or larger than `number` can hold
        self.fault = faults.NONE
        self.data_tag = 0  # for a length, the data field that it measures


class FieldReader:
    """Reads the values of one tag."""

    def __init__(self, tag: int, dictionary: Dictionary, strict: bool = True) -> None:
        specs = field_specs()
        kind = specs[tag].format if tag in specs and tag in dictionary.tags else "text"
        self.tag = tag
        self.pattern = PATTERNS.get(kind)
        self.format = PATTERN if self.pattern else FORMATS.get(kind, TEXT)
        # Later versions add codes. Only those of a field that is read can matter, and these two are judged where read.
        is_judged = strict or (tag in read_tags() and tag not in (tags.MDEntryType, tags.SecurityType))
        self.codes = dictionary.codes.get(tag) if is_judged else None
        self.shared = tag not in NEVER_SHARED and kind != "data"
        measured = tags.Signature if tag == tags.SignatureLength else tag + 1
        self.data_tag = measured if kind == "length" and measured in specs and specs[measured].format == "data" else 0
        self.stamps = StampReader()

    def read(self, value: str) -> Field:
        field = Field(self.tag, value)
        if not value:
            field.fault = faults.NO_VALUE
        elif self.format != TEXT and not self._convert(field):
            field.fault = faults.BAD_FORMAT
        elif self.codes is not None and not self._is_listed(field, self.codes):
            field.fault = faults.BAD_VALUE
        else:
            field.data_tag = self.data_tag
        return field

    def read_plain(self, value: str) -> Field | None:
        """None if it has a fault, or measures a data field."""
        field = self.read(value)
        return field if field.fault == faults.NONE and not field.data_tag else None

    def _convert(self, field: Field) -> bool:
        value = field.value
        if self.format == NATURAL:
            field.number = natural(value)
            return field.number >= 0
        if self.format == INTEGER:
            size = natural(value.removeprefix("-"))
            field.number = -size if value[0] == "-" else size
            return size >= 0
        if self.format == DECIMAL:
            return _read_decimal(field)
        if self.format == STAMP:
            field.number = self.stamps.read(value)
            return field.number != INVALID
        return self.pattern is None or self.pattern.fullmatch(value) is not None

    def _is_listed(self, field: Field, codes: set[str]) -> bool:
        if self.format == LIST:
            return codes.issuperset(field.value.split())
        return (str(field.number) if self.format in (NATURAL, INTEGER) else field.value) in codes


def natural(text: str) -> int:
    """The number that ASCII digits spell, or -1."""
    if not 0 < len(text) <= MAX_DIGITS:
        return -1
    number: i64 = 0
    size: i64 = len(text)
    for at in range(size):
        digit: i64 = ord(text[at]) - 48
        if not 0 <= digit <= 9:
            return -1
        number = number * 10 + digit
    return number


def _read_decimal(field: Field) -> bool:
    whole, _, fraction = field.value.removeprefix("-").partition(".")
    digits = whole + fraction
    if not (digits.isascii() and digits.isdigit()):
        return False
    whole, fraction = whole.lstrip("0"), fraction.rstrip("0")
    field.exact = len(fraction) <= 6 and len(whole) <= 12
    size = int(whole[:12] + fraction[:6].ljust(6, "0"))
    field.number = -size if field.value[0] == "-" else size
    return True
