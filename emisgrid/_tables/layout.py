"""Finding the separator, the header and the units line at the top of a table."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

from emisgrid._tables.numbers import is_missing
from emisgrid._tables.table import column_key, split_unit

HEAD_LINES = 500
SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",")  # in a tie the first wins, as a comma may be a decimal mark
_BLANK = ' \t\r\n,;|"\x1a\xa0\ufeff'
_COMMENT = re.compile(r"\s*#(?!N/?A\b|NV\b|[A-Z/0]+[!?])")  # but not a spreadsheet's #N/A or #DIV/0!
_VALUE = re.compile(r"[-+−]?[.,]?\d[-+\d.,:/ eETZ]*")
_UNIT = re.compile(
    r"[\[(].*[\])]|.*[%°µμ‰²³⁻].*|[a-z ]{1,8}\d?(/ ?[a-z(][^/]{0,7})+|.*[a-z]\^?-[1-3](?!\d).*|y{2,4}.?mm.*|dd.?mm.*"
    r"|hh:?mm.*|deg(rees?)?[ _]?[a-z]{0,7}|[hk]?pa|mbar|[ckmsh]|[mck]m|pp[mbt]v?|[mk]?g|k?m2|ha|m?mol|ts|rn"
    r"|units?|fraction|percent|days?|hours?|min",
    re.IGNORECASE,
)
_LOGGER_STATISTICS = {"", "Avg", "Smp", "Tot", "Min", "Max", "Std", "WVc"}

Record = tuple[int, list[str]]


class BrokenQuoteError(Exception):
    """Its argument is the line on which the record starts."""


@dataclass(frozen=True)
class Layout:
    separator: str
    header_line: int
    header: list[str]
    units: list[str] | None
    last_line: int
    """The line on which the last record that is not data starts."""
    expected_found: int


def records(lines: Iterable[str], separator: str, *, sheet: bool = False) -> Iterator[Record]:
    """The cells of each row, with its line number. Blank lines and comments are left out."""
    lines, number = iter(lines), 0
    for line in lines:
        number += 1
        if not line.strip(_BLANK) or _COMMENT.match(line, 1 if sheet else 0):
            continue
        if '"' not in line:
            yield number, line.split() if separator == SPACES else line.rstrip("\r\n").split(separator)
            continue
        if separator == SPACES:
            line = line.strip() + "\n"
        # A quote left open swallows the rows below it, so a record that goes on must be well formed.
        try:
            reader = csv.reader([line, ""], delimiter=separator, skipinitialspace=True)
            cells = next(reader)
            if reader.line_num > 1:
                reader = csv.reader(chain([line], lines), reader.dialect, strict=True)
                cells = next(reader)
        except csv.Error:
            raise BrokenQuoteError(number) from None
        yield number, cells
        number += reader.line_num - 1


def find_layout(head: list[str], expect: Collection[str], *, sheet: bool) -> Layout | None:
    """The layout that best explains the first lines, or None if they have no header."""
    keys = {column_key(name) for name in expect}
    separators = ("\t",) if sheet else _SEPARATORS
    tried = [found for separator in separators if (found := _try(head, separator, keys, sheet, 2))]
    if not sheet and not any(layout.expected_found for _, layout in tried):
        spaced = _try(head, SPACES, keys, sheet, 2)
        if spaced and all(score < spaced[0] and score[1] < spaced[0][1] + 1 for score, _ in tried):
            tried = [spaced]
    if not any(score[0] or score[1] > 1 for score, _ in tried):
        single = _try(head, "\t", keys, sheet, 1)
        tried += [single] if single else []
    return max(tried, key=lambda found: found[0])[1] if tried else None


def _try(
    head: list[str], separator: str, keys: set[str], sheet: bool, least_width: int
) -> tuple[tuple[int, int], Layout] | None:
    """The layout under one separator, scored by the expected names found and the rows that fit."""
    rows: list[Record] = []
    with suppress(BrokenQuoteError):  # reported when the table is read, if this separator wins
        rows.extend(records(head, separator, sheet=sheet))
    if rows and not sheet:
        rows = _commented_header(head, rows, separator) + rows
    widths = Counter(len(cells) for _, cells in rows if len(cells) >= least_width)
    if not widths:
        return None
    width = max(widths, key=lambda width: (widths[width], width))
    filled_width = max(len(_filled(cells)) for _, cells in rows if sheet or len(cells) == width)

    def found(cells: list[str]) -> int:
        return len(keys & {column_key(part) for cell in cells for part in (cell, split_unit(cell)[0])})

    ranks = []
    for index, (_, cells) in enumerate(rows):
        filled = _filled(cells)
        if len(filled) < least_width or all(map(_is_value, filled)):
            continue
        fits = (sheet or abs(len(cells) - width) <= 1) and 2 * len(filled) > filled_width
        hits = found(cells)
        if hits or (
            fits and not any(_has_data(above, width) for _, above in rows[max(0, index - 2) : index])
        ):
            names = not any(map(_is_value, filled))
            if hits or names or not _is_value(filled[0]):
                ranks.append((hits, fits, names, len(cells) == width or sheet, -index))
    if not ranks:
        return None
    hits, *_, index = max(ranks)
    (line, header), below = rows[-index], rows[1 - index :]
    units, last_line = None, line
    if below and _is_units(below[0][1]):
        last_line, units = below[0]
        if len(below) > 1 and set(below[1][1]) <= _LOGGER_STATISTICS:
            last_line = below[1][0]
    fitting = 1 + sum(len(cells) == len(header) for _, cells in below)
    return (hits, fitting), Layout(separator, line, header, units, last_line, hits)


def _commented_header(head: list[str], rows: list[Record], separator: str) -> list[Record]:
    """The header and units as numpy.savetxt writes them: in the last comments above the data."""
    first_line, first = rows[0]
    if not any(map(_is_value, first)):
        return []
    above: list[Record] = []
    for number in range(first_line - 1, 0, -1):
        with suppress(BrokenQuoteError):
            for _, cells in records([head[number - 1].lstrip("# ")], separator):
                if len(cells) != len(first) or any(map(_is_value, cells)):
                    return above
                above.insert(0, (number, cells))
                if not _is_units(cells):
                    return above
    return above


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in map(str.strip, cells) if cell]


def _is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell.strip()))


def _has_data(cells: list[str], width: int) -> bool:
    return len(cells) == width and 2 * sum(map(_is_value, cells)) > width


def _is_units(cells: list[str]) -> bool:
    words = [cell for cell in _filled(cells) if not is_missing(cell) and cell != "1"]
    if any(map(_is_value, words)):
        return False
    return 2 * sum(bool(_UNIT.fullmatch(word[:60])) for word in words) > len(words)
