"""The one place where a user's file becomes text, however it was saved."""

import codecs
from pathlib import Path

from gateways.errors import UserError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: Path, legacy: bool = False) -> str:
    """With line ends as `\\n`. `legacy` lets a code page through where non-ASCII text does not matter."""
    return decode(read_bytes(path), str(path), legacy)


def decode(data: bytes, name: str, legacy: bool = False) -> str:
    encoding = next((encoding for mark, encoding in MARKS if data.startswith(mark)), _unmarked(data))
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not legacy:
            line = data.count(b"\n", 0, error.start) + 1
            raise UserError(
                f"{name}, line {line}: the text is not {encoding.upper()}; save the file as UTF-8"
            ) from None
        text = data.decode("cp1252", "replace")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked(data: bytes) -> str:
    """Mostly-ASCII text in UTF-16 has a zero in every other byte."""
    sample = data[:400]
    for encoding, zeros in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
        if zeros.count(0) * 2 > len(zeros):
            return encoding
    return "utf-8"
