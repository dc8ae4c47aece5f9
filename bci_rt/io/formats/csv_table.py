"""The cells of a CSV file, however a program, a spreadsheet or a person has laid them out."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bci_rt.arrays import Floats
from bci_rt.errors import InputError, shortened
from bci_rt.limits import MAX_CHANNELS

_SEPARATORS = "\t;,| "
_LINES_SNIFFED = 200
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"}
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}([,' ’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?\d{1,3}([.' ’]\d{3})+(,\d*)?"),
}
_POINT = re.compile(r"\.(\d{1,2}|\d{4,})$|^-?0\.|\d{4}\.|,.*\.")
_COMMA = re.compile(r",(\d{1,2}|\d{4,})$|^-?0,|\d{4},|\..*,")

Row = tuple[int, list[str]]
"""A line's number and its cells."""


@dataclass(frozen=True)
class Table:
    """The column names, the rows below them, and the decimal mark. `rows` can be read once."""

    names: list[str]
    rows: Iterator[Row]
    decimal: str


def parse_table(text: str) -> Table:
    """Find the separator and the header, past any title, comments and empty rows."""
    head = [line[: 2**16] for line in itertools.islice(_lines(text), _LINES_SNIFFED)]
    separator = max(_SEPARATORS, key=lambda separator: _numbers_found(head, separator))
    rows = _rows(_lines(text), separator)
    start = list(itertools.islice(rows, _LINES_SNIFFED))
    first = _first_data_row(start)
    if not first:
        raise InputError(
            "No header with rows of numbers below it was found. "
            "Put the column names in the first line, and one sample in each line after it."
        )
    width = len([cell for cell in start[first][1] if cell.strip()])
    above = [cells for _, cells in start[:first] if sum(map(bool, cells)) >= width - 1]
    # A row of units may come between the names and the numbers.
    header = next((c for c in above[-2:] if len(set(c)) > len(c) // 2), start[first - 1][1])
    if len(header) > MAX_CHANNELS + 2:
        raise InputError(
            f"It has over {MAX_CHANNELS} channels. Give each sample a line of its own."
        )
    decimal = _decimal_mark([cell for _, cells in start[first:] for cell in cells], separator)
    names = [plain(name).lstrip("#% ") for name in header]
    return Table(names, itertools.chain(start[first:], rows), decimal)


def numbers(cells: Sequence[str], decimal: str) -> Floats:
    """Cells as numbers, with NaN for a missing one. Other text raises ValueError."""
    if decimal == ".":
        try:
            return np.array(cells, dtype=np.float64)
        except ValueError:
            pass
    return np.array([number(cell, decimal) for cell in cells])


def number(cell: str, decimal: str) -> float:
    """One cell as a number, as `numbers` reads it."""
    text = plain(cell).replace("−", "-").replace("–", "-").lstrip("'")
    if text.lower() in _MISSING:
        return np.nan
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-+\d{decimal}]", "", text)
    return float(text.replace(decimal, "."))


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, with either decimal mark."""
    for decimal in ".,":
        try:
            return not np.isnan(number(cell, decimal))
        except ValueError:
            continue
    return False


def plain(cell: str) -> str:
    """A cell's text without padding, invisible characters or full-width forms."""
    if cell.isascii():
        return cell.strip()
    text = unicodedata.normalize("NFKC", cell)
    return "".join(c for c in text if unicodedata.category(c) != "Cf").strip()


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} cannot be read: {shortened(str(error))}. "
            "Look for a quotation mark that is never closed."
        ) from None


def _numbers_found(lines: list[str], separator: str) -> tuple[bool, bool, int]:
    """How well a separator parts the lines: into a header and numbers, all numbers, and many."""
    try:
        rows = list(_rows(lines, separator))
    except InputError:
        return False, False, 0
    first = _first_data_row(rows)
    if first is None:
        return False, False, 0
    count = sum(map(is_number, rows[first][1][:MAX_CHANNELS]))
    widest_above = max((len(cells) for _, cells in rows[:first]), default=0)
    return widest_above >= count, widest_above > 1, count


def _first_data_row(rows: Sequence[Row]) -> int | None:
    """The first row that is mostly numbers and about as full of them as any."""
    shown = [[cell for cell in cells[:64] if cell.strip()] for _, cells in rows]
    counts = [sum(map(is_number, cells)) for cells in shown]
    most = max(counts, default=0)
    for index, (cells, count) in enumerate(zip(shown, counts, strict=True)):
        begins_as_text = index == 0 and not is_number(cells[0] if cells else "")
        if 2 * count > most and 2 * count >= len(cells) - 1 and not begins_as_text:
            return index
    return None


def _decimal_mark(cells: Sequence[str], separator: str) -> str:
    texts = [plain(cell) for cell in cells[:4096] if is_number(cell)]
    if any(_POINT.search(text) for text in texts):
        return "."
    if any(_COMMA.search(text) for text in texts):
        return ","
    # Only numbers such as 1,234 are left. A comma that parts cells is no decimal mark.
    has_commas = any("," in text for text in texts)
    return "," if has_commas and separator != "," and not any("." in t for t in texts) else "."
