"""The one reader for users' tabular files, as people and spreadsheets save them.

for row in Table(path).rows([Column("symbol", "ticker"), Column("close", required=False)]):
    row.line, row.text("symbol"), row.price("close")
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path

from gateways.support import textfiles
from gateways.support.errors import UserError

DELIMITERS = "\t|;,"
HEAD_ROWS = 50  # the header is among these
MAX_NUMBER_LENGTH = 40
MINUS = "-\u2212"
SPACES = " \u00a0\u202f\u2009'\u2019"  # between thousands

EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
NUMERIC = re.compile(r"[-+]?[0-9][0-9.,]*")
EITHER_MARK = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
NUMBERS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?:[{other}{SPACES}][0-9]{{3}})+)(?:[{mark}]([0-9]*))?(?:[eE]([-+]?[0-9]{{1,2}}))?"
    )
    for mark, other in (".,", ",.")
}
# Narrow on purpose: SUM and NOTE are symbols, and so is "BRK B".
TOTAL = re.compile(r"(grand |sub)?totals?:?", re.IGNORECASE)
REMARK = re.compile(r"#.*|[-=_*`]{3,}|.*[^\W\d]{3}.*:.*|\(?\d+ (rows?|records?)\b.*|(?=.*[^\W\d]{3})\S+( +\S+){2,}")

Record = tuple[int, list[str]]  # the line on which it starts, and its cells


class Column:
    """Headers match whatever their case, spacing and punctuation. The earlier name wins if a file has two."""

    def __init__(self, name: str, *aliases: str, required: bool = True) -> None:
        self.name = name
        self.keys = [_key(text) for text in (name, *aliases)]
        self.required = required


class Row:
    """Cells are text until asked for as numbers, so that NA and TRUE stay symbols."""

    __slots__ = ("_cells", "_places", "_table", "line")

    def __init__(self, table: "Table", places: dict[str, int], line: int, cells: list[str]) -> None:
        self._table, self._places, self.line, self._cells = table, places, line, cells

    def text(self, name: str) -> str:
        """Empty if the cell is, or the file lacks this optional column."""
        place = self._places.get(name)
        return "" if place is None else self._cells[place]

    def whole(self, name: str) -> int:
        return self.scaled(name, 0)

    def price(self, name: str) -> int:
        """In millionths."""
        return self.scaled(name, 6)

    def scaled(self, name: str, decimals: int, cut: bool = False) -> int:
        """The number times 10 ** decimals, exactly. Finer digits are an error unless `cut`. It may be negative."""
        text = self.text(name)
        if len(text) > MAX_NUMBER_LENGTH:
            raise self.bad(name, "is too long for a number")
        if text.isdigit() and text.isascii():
            return int(text + "0" * decimals)
        whole, _, fraction = text.removeprefix("-").partition(".")
        if len(fraction) == 3 or not (text.isascii() and (whole + fraction).isdigit()):
            whole, fraction = self._digits(name, text)
        if not cut and fraction[decimals:].strip("0"):
            raise self.bad(name, f"has more than {decimals} decimals" if decimals else "is not a whole number")
        value = int("0" + whole + fraction[:decimals].ljust(decimals, "0"))
        return -value if text[0] in MINUS else value

    def error(self, cause: str) -> UserError:
        return self._table.error(self.line, cause)

    def bad(self, name: str, complaint: str) -> UserError:
        """`size '1x' is not a number`"""
        text = self.text(name)
        return self.error(f"{name} {text[:MAX_NUMBER_LENGTH]!r} {complaint}" if text else f"{name} is empty")

    def _digits(self, name: str, text: str) -> tuple[str, str]:
        """Before and after the decimal mark."""
        text = (text[1:] if text.startswith(("+", *MINUS)) else text).strip("$" + SPACES)
        marks = ".,"
        if EITHER_MARK.fullmatch(text):
            marks = self._table.decimal_marks
            if not marks and "." in text and self._table.delimiter != ";":
                marks = "."
            if len(marks) != 1:
                left, right = text[:-4], text[-3:]
                raise self.bad(name, f"is ambiguous: write {left}{right} for thousands, or {left}.{right}0")
        for mark in marks:
            if (found := NUMBERS[mark].fullmatch(text)) and (found[1] or found[2]):
                whole, fraction = re.sub(r"\D", "", found[1]), found[2] or ""
                shift = int(found[3] or 0)
                if found[3] and whole != found[1]:
                    continue  # the comma in 4,999E+01 is not between thousands
                if shift > len(fraction):
                    raise self.bad(name, "may have lost digits in a spreadsheet: write the number in full")
                if shift < 0:
                    return whole[:shift], whole[shift:].zfill(-shift) + fraction
                return whole + fraction[:shift], fraction[shift:]
        raise self.bad(name, "is not a number")


class Table:
    def __init__(self, path: Path) -> None:
        self.path = path
        text = textfiles.read_text(path, legacy=True)
        if "\0" in text[:4096].rstrip("\0"):
            raise UserError(f"{path} is not a text file: unpack it, or save it as CSV")
        hint = EXCEL_HINT.match(text)
        self._lines = text[hint.end() if hint else 0 :].split("\n")
        self.delimiter = hint[1] if hint and hint[1] != '"' else _delimiter(self._lines)
        self._head = list(islice(self._records(), HEAD_ROWS))
        if not self._head:
            raise UserError(f"{path} is empty")

    def named(self, columns: Sequence[Column]) -> list[str]:
        """Which of these columns the likeliest header has. Use it to tell one kind of file from another."""
        return list(self._header(columns)[1])

    def passed_over(self, columns: Sequence[Column]) -> list[str]:
        """The headings of the other columns."""
        (_, header), places = self._header(columns)
        return [cell for place, cell in enumerate(header) if cell and place not in places.values()]

    def heading(self, columns: Sequence[Column], name: str) -> str:
        (_, header), places = self._header(columns)
        return header[places[name]] if name in places else ""

    def bare_rows(self, columns: Sequence[Column]) -> Iterator[Row]:
        """Of a file without a header. One line with no number in it is a list of values of the first column."""
        places = {column.name: place for place, column in enumerate(columns)}
        records = [record for record in self._records() if not _is_footer(record[1])]
        if len(records) == 1 and not any(NUMERIC.match(cell.lstrip("$")) for cell in records[0][1]):
            records = [(records[0][0], [cell]) for cell in records[0][1] if cell]
        for line, cells in records:
            if any(cells[len(columns) :]):
                raise self.error(line, f"without a header, a row may have only {' and '.join(places)}")
            yield Row(self, places, line, cells + [""] * (len(columns) - len(cells)))

    def rows(self, columns: Sequence[Column], header_optional: bool = False) -> Iterator[Row]:
        """Without a header, the columns are taken in the order given. Other columns are ignored."""
        (start, header), places = self._header(columns)
        missing = [column.name for column in columns if column.required and column.name not in places]
        if header_optional and not places:
            line, first = next((record for record in self._head if not _is_title(record[1], columns)), self._head[0])
            start, header, width = line - 1, [], max(len(first), len(columns))
            places = {column.name: place for place, column in enumerate(columns)}
        elif missing:
            raise self.error(start or self._head[0][0], f"the header has no column for {', '.join(missing)}")
        else:
            width = len(header)
        needed = max((places[column.name] + 1 for column in columns if column.required), default=0)
        for line, cells in self._body(start):
            if cells == header:  # a repeated header, where files were concatenated
                continue
            if len(cells) != width:
                if len(cells) < needed or any(cells[width:]):
                    found = f"{len(cells)} in {self.delimiter.join(cells)[:60]!r}"
                    raise self.error(line, f"expected {width} cells, found {found}")
                cells += [""] * (width - len(cells))
            yield Row(self, places, line, cells)

    def error(self, line: int, cause: str) -> UserError:
        return UserError(f"{self.path}, line {line}: {cause}")

    @cached_property
    def decimal_marks(self) -> str:
        """The decimal marks used by the file's unambiguous numbers. They decide what 1,234 means."""
        marks = set()
        for _, cells in self._records():
            for cell in cells:
                if not cell.isdigit() and NUMERIC.fullmatch(cell) and not EITHER_MARK.fullmatch(cell.lstrip("+-")):
                    readings = [mark for mark, number in NUMBERS.items() if number.fullmatch(cell.lstrip("+-"))]
                    marks.update(readings if len(readings) == 1 else [])
        return "".join(sorted(marks))

    def _header(self, columns: Sequence[Column]) -> tuple[Record, dict[str, int]]:
        best: tuple[Record, dict[str, int]] = (0, []), {}
        for line, cells in self._head:
            if sum(bool(NUMERIC.fullmatch(cell)) for cell in cells) > 2:
                break  # the data has begun, and must not be taken for titles
            keys = [_key(cell) for cell in cells]
            found = {c.name: key for c in columns for key in reversed(c.keys) if key in keys}
            if len(found) > len(best[1]):
                for key in found.values():
                    if keys.count(key) > 1:
                        raise self.error(line, f"the header has {cells[keys.index(key)]!r} more than once")
                best = (line, cells), {name: keys.index(key) for name, key in found.items()}
        return best

    def _body(self, start: int) -> Iterator[Record]:
        """What looks like a footer is one only if no data follows it."""
        footer: list[Record] = []
        for record in self._records():
            if record[0] <= start:
                continue
            if _is_footer(record[1]):
                footer.append(record)
            elif footer:
                line, cells = footer[0]
                raise self.error(line, f"{' '.join(cells).strip()[:60]!r} is not a row of data: remove it")
            else:
                yield record

    def _records(self) -> Iterator[Record]:
        reader = csv.reader((text + "\n" for text in self._lines), delimiter=self.delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if reader.line_num > line:  # an open quote would swallow the rows after it
                    spanned = self._lines[line - 1 : reader.line_num]
                    list(csv.reader(spanned, delimiter=self.delimiter, skipinitialspace=True, strict=True))
                cells = [cell.strip() for cell in cells]
                if any(cells):
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error:
            raise self.error(line, "a quotation mark is not closed, or a cell is far too long") from None


def _key(header: str) -> str:
    """Without a unit in brackets: `Time (sec)` is `time`."""
    return re.sub(r"\([^()]*\)|[\W_]", "", header.casefold())


def _delimiter(lines: list[str]) -> str:
    head = [re.sub(r'"[^"]*"', "", line) for line in islice(filter(str.strip, lines), HEAD_ROWS)]

    def score(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in head if delimiter in line)
        # Commas are also in names and numbers, so they count for less.
        return max((each * rows for each, rows in counts.items()), default=0) * (1 if delimiter == "," else 2)

    best = max(DELIMITERS, key=score)
    return best if score(best) else ","


def _is_title(cells: list[str], columns: Sequence[Column]) -> bool:
    """Whether this is a title above headerless data: it has words, and too few cells to be a row."""
    filled = [cell for cell in cells if cell]
    too_few = len(filled) * 2 < sum(column.required for column in columns)
    return _is_footer(cells) or (too_few and not NUMERIC.fullmatch(filled[0]))


def _is_footer(cells: list[str]) -> bool:
    first = cells[0] or next(cell for cell in cells if cell)
    if first[0] in "TtGgSs" and TOTAL.fullmatch(first):
        return True
    # Without the space it could be a spreadsheet's #N/A, in a row of data.
    return first.startswith("# ") or (cells.count("") == len(cells) - 1 and bool(REMARK.fullmatch(first[:200])))
