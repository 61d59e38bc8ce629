"""A figure on disk, with its data beside it.

The user names the figure, but not the CSV file, so that is replaced only while it is as we wrote
it. A CSV file has no room for a mark, so the figure's metadata holds its digest.
"""

from __future__ import annotations

import csv
import hashlib
import io
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from .._figures import drawing
from .._figures.data import COLUMNS, Figure, as_csv
from .._files import not_ours, read, replacing
from ..errors import InputError

_FORMS = ("pdf", "svg", "png")
_OF_ANY_LENGTH = (", all waves", ", fastest growth", ", spectral radius")
_MARK = re.compile(rb"dispgen-data-[0-9a-f]{32}")


def image_form(out: Path) -> str:
    if (form := out.suffix.lower()[1:]) not in _FORMS:
        raise InputError(f"a figure is written to a .pdf, .svg or .png file, not to {out.name}.")
    return form


def write_plot(figures: Sequence[Figure], out: Path, force: bool) -> list[Path]:
    """Write the figure and its data, and give their paths."""
    table, data = out.with_suffix(".csv"), as_csv(figures).encode()
    if os.path.lexists(table) and not force and read(table) != data and not _is_ours(table, out):
        raise not_ours([table])
    picture = drawing.image(figures, image_form(out), _mark(data).decode())
    with replacing(out) as one, replacing(table) as other:
        one.write_bytes(picture)
        other.write_bytes(data)
    return [out, table]


def _mark(data: bytes) -> bytes:
    return b"dispgen-data-" + hashlib.sha256(data).hexdigest()[:32].encode()


def _is_ours(table: Path, out: Path) -> bool:
    if (data := read(table)) is None:
        return False
    images = {out, *(out.with_suffix(f".{form}") for form in _FORMS)}
    marks = [mark for image in images for mark in _MARK.findall(read(image) or b"")]
    return _mark(data) in marks if marks else _has_our_form(data)


def _has_our_form(data: bytes) -> bool:
    """For data whose figure is gone, or is from release 1.0.0 and so has no mark.

    A spreadsheet changes the digits or the line ends, and a row more or less shows in the counts.
    """
    try:
        header, *rows = csv.reader(io.StringIO(data.decode(), newline=""))
        numbers = [cell for _, _, x, y, z in rows for cell in (x, y, z or "0.0")]
        in_full = all(repr(float(cell)) == cell for cell in numbers)
    except (ValueError, csv.Error):
        return False
    curves = Counter(
        (row[0], row[1]) for row in rows if not (row[4] or row[0].endswith(_OF_ANY_LENGTH))
    )
    surfaces = ([row for row in rows if row[0] == name] for name in {r[0] for r in rows if r[4]})
    return (
        tuple(header) == COLUMNS
        and bool(rows)
        and in_full
        and b"\r" not in data
        and all(n == 2 or any(n % size == 0 for size in (41, 256, 400)) for n in curves.values())
        and all(len(set(Counter(row[2] for row in grid).values())) == 1 for grid in surfaces)
    )
