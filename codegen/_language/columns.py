"""One column of numbers from a CSV file, as spreadsheets save it."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from .._notes import note
from .decoding import read_text
from .line import Column
from .source import Spot, suggestion
from .tokens import plain_name

_LARGEST = 20_000_000  # characters
_MARKS = str.maketrans({"−": "-", "–": "-", "'": "", "’": "", " ": "", "\u00a0": "", "\u202f": ""})
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(\{0}\d{{3}})+"  # with a mark between its thousands


class _Row(NamedTuple):
    number: int
    cells: list[str]


def read_column(path: Path, wanted: str, is_default: bool) -> Column:
    """That with this heading, or this number from 1. By default, a lone column will do."""
    rows, delimiter = _rows(path)
    place, rows, width = _located(path, rows, wanted, is_default)
    for row in rows:
        if any(row.cells[width:]):
            raise Spot(str(path), row.number).error(
                f"row {row.number} has more cells than the table has columns. If it has a decimal "
                "comma, save the file with points, or with semicolons between the columns."
            )
    texts = [(row.number, (row.cells[place:] or [""])[0].translate(_MARKS)) for row in rows]
    while texts and not texts[-1][1]:
        texts.pop()
    while texts and not any(rows[0].cells):
        del texts[0], rows[0]
    if not texts:
        raise Spot(str(path)).error(f"the column '{wanted}' has no values.")
    blanks = {row.number for row in rows[: len(texts)] if not any(row.cells)}
    texts = [(number, text) for number, text in texts if number not in blanks]
    comma = _has_decimal_comma(path, texts, delimiter)
    values = tuple(_number(Spot(str(path), number), text, comma) for number, text in texts)
    blank = Spot(str(path), min(blanks)) if blanks else None
    return Column(values, Spot(str(path), texts[-1][0]), blank=blank)


def _rows(path: Path) -> tuple[list[_Row], str]:
    text, _ = read_text(path, _LARGEST)
    text = re.sub("[\ufeff\u200b\x1a]", "", re.sub("\r\n?", "\n", text))
    declared = re.match(r'"?sep=(.)"?\n', text)
    delimiter = declared[1] if declared else _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [_Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise Spot(str(path), reader.line_num).error(f"cannot read this row: {error}.") from None
    return [row for row in rows[bool(declared) :] if not _is_comment(row)], delimiter


def _is_comment(row: _Row) -> bool:
    """A spreadsheet's own errors, such as #DIV/0!, start alike."""
    first = (row.cells or [""])[0]
    return first.startswith("#") and not re.fullmatch(r"#[A-Z0-9/]+[!?]|#N/?[AV]|##+", first)


def _delimiter(text: str) -> str:
    """A comma may be a decimal mark, so any other that most lines have comes first."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in text.split("\n") if line.strip()]
    common = (mark for mark in "\t;|" if 2 * sum(mark in line for line in lines) > len(lines))
    return next(common, ",")


def _key(heading: str) -> str:
    """Without its letter case, and without a unit in brackets."""
    return plain_name(re.sub(r"\s*[(\[].*", "", heading)).casefold()


def _is_number(cell: str) -> bool:
    return re.fullmatch(r"[-+]?[.,]?\d[\d.,]*([eEdD][-+]?\d+)?", cell.translate(_MARKS)) is not None


def _located(
    path: Path, rows: list[_Row], wanted: str, is_default: bool
) -> tuple[int, list[_Row], int]:
    """The place of the column, the rows under its heading, and the width of the table."""
    first = next((n for n, row in enumerate(rows) if any(map(_is_number, row.cells))), len(rows))
    above = [n for n in range(first) if any(rows[n].cells)]
    for n in reversed(above):
        places = [m for m, cell in enumerate(rows[n].cells) if _key(cell) == _key(wanted)]
        places = [m for m in places if rows[n].cells[m] == wanted] or places
        if len(places) > 1:
            raise Spot(str(path), rows[n].number).error(f"two columns are headed '{wanted}'.")
        if places:
            return places[0], rows[n + 1 :], len(rows[n].cells)
    headings = rows[above[-1]].cells if above else []
    filled = sorted({m for row in rows[first:] for m, cell in enumerate(row.cells) if cell})
    width = len(headings) or max(filled, default=0) + 1
    if wanted.isdigit() and 0 < int(wanted) <= width:
        return int(wanted) - 1, rows[first:], width
    if is_default and filled and (len(filled) == 1 or len(headings) == 1):
        if heading := "".join(headings):
            note(f"No column of {path.name} is headed '{wanted}', so '{heading}' is taken for it.")
        return filled[0], rows[first:], max(width, filled[0] + 1)
    raise Spot(str(path)).error(
        f"no column is headed '{wanted}'. {suggestion(wanted, filter(None, headings))} "
        'Choose one by its heading or its number, as in { file = "data.csv", column = 2 }.'
    )


def _has_decimal_comma(path: Path, texts: Sequence[tuple[int, str]], delimiter: str) -> bool:
    """By the values that can be read in one way only. 1,234 alone could be either."""

    def only_as_a_decimal(mark: str) -> bool:
        last = (text for _, text in texts if re.search(rf"\{mark}[^.,]*$", text))
        return any(not re.fullmatch(_GROUPED.format(mark), text) for text in last)

    if only_as_a_decimal(",") or only_as_a_decimal("."):
        return not only_as_a_decimal(".")
    for number, text in texts:
        if "," in text or ("." in text and delimiter == ";"):
            raise Spot(str(path), number).error(
                f"'{text}' in row {number} may have a decimal mark, or one between its thousands. "
                "Save the column with another number of decimals, and with no other marks."
            )
    return False


def _number(at: Spot, text: str, has_decimal_comma: bool) -> float:
    if not text:
        raise at.error(f"row {at.line} has a gap. Give each point a value.")
    thousands, decimal = ".," if has_decimal_comma else ",."
    whole, mark, rest = text.partition(decimal)
    if re.fullmatch(_GROUPED.format(thousands), whole):
        whole = whole.replace(thousands, "")
    plain = re.sub("[dD]", "e", whole + "." * bool(mark) + rest)
    is_number = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", plain)
    if thousands in whole or not is_number or not math.isfinite(float(plain)):
        raise at.error(f"'{text[:40]}' in row {at.line} is no finite number.")
    return float(plain)
