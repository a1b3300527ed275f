"""The one place where a user's file becomes text, however it was saved."""

import codecs
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO, cast

from gateways.support.errors import UserError
from gateways.support.packaged import example_hint

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}{example_hint(path)}") from None
    with file:
        yield file


@contextmanager
def writing(path: Path | None) -> Iterator[TextIO]:
    """Standard output without a path."""
    if path is None:
        yield sys.stdout
        return
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            yield file
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None


def stream_lines(file: BinaryIO) -> Iterator[str]:
    """For files of any size. Bytes that are not UTF-8 come through as surrogates."""
    buffered = io.BufferedReader(cast(io.RawIOBase, file)) if not isinstance(file, io.BufferedReader) else file
    encoding = _encoding(buffered.peek(400))
    yield from io.TextIOWrapper(buffered, encoding, "surrogateescape" if "8" in encoding else "replace")


def read_text(path: Path, legacy: bool = False) -> str:
    """With line ends as `\\n`. `legacy` lets a code page through where non-ASCII text does not matter."""
    with reading(path) as file:
        return decode(file.read(), str(path), legacy)


def decode(data: bytes, name: str, legacy: bool = False) -> str:
    encoding = _encoding(data)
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


def _encoding(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    sample = data[:400]
    for encoding, zeros in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
        if zeros.count(0) * 2 > len(zeros):
            return encoding
    return "utf-8"


def printable(text: str) -> str:
    """With line ends and terminal escapes spelt out, so that untrusted text is safe to print."""
    return text if text.isprintable() else "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def as_fix_text(text: str) -> str:
    """One character for each byte of its UTF-8."""
    return text.encode(errors="surrogateescape").decode("latin-1")


def as_written(fix_text: str) -> str:
    """FIX text is bytes, one to a character. If they are UTF-8, show what they spell."""
    try:
        return fix_text.encode("latin-1").decode()
    except UnicodeError:
        return fix_text
