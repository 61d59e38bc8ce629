"""A grid of parameters streamed to a file, piece by piece."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .. import _progress
from .._arrays import pieces
from .._files import replacing
from .._language.ranges import Range
from ..errors import InputError

Point = dict[str, Any]
Piece = tuple[Point, NDArray[Any]]
_PIECE = {".csv": 1 << 14, ".npy": 1 << 19}


def sweep(
    function: Callable[[Point], NDArray[Any]],
    name: str,
    axes: Mapping[str, Range],
    out: Path,
    most: int,
) -> tuple[int, ...]:
    """The array has one axis for each range of more than one value, then the result's own.

    A piece has at `most` so many points.
    """
    suffix = out.suffix.lower()
    if suffix not in _PIECE:
        raise InputError(f"a sweep is written to a .csv or .npy file, not to {out.name}.")
    swept = {key: axis for key, axis in axes.items() if axis.count > 1}
    shape = tuple(axis.count for axis in swept.values())
    fixed = {key: axis.low for key, axis in axes.items() if key not in swept}
    # The ends of the ranges are tried first, so that a bad value shows at once.
    sample, _ = (
        np.asarray(function({k: getattr(a, end) for k, a in axes.items()}))
        for end in ("low", "high")
    )

    piece = max(1, min(_PIECE[suffix], 8 * _PIECE[suffix] // sample.size, most))

    def results() -> Iterator[Piece]:
        with _progress.stage("points", math.prod(shape), logged=True) as progress:
            for start, length, index in pieces(shape or (1,), piece):
                point = fixed | _piece_of(swept, index)
                yield point, np.asarray(function(point))
                progress.reach(start + length)

    with replacing(out) as scratch, scratch.open("wb") as file:
        if suffix == ".csv":
            _write_csv(file, name, list(axes), sample, results())
        else:
            header = {
                "descr": sample.dtype.str,
                "fortran_order": False,
                "shape": (*shape, *sample.shape),
            }
            np.lib.format.write_array_header_1_0(file, header)
            for _, values in results():
                file.write(np.ascontiguousarray(values).data)
    return (*shape, *sample.shape)


def _piece_of(swept: Mapping[str, Range], index: tuple[Any, ...]) -> Point:
    point: Point = {}
    for place, (key, axis) in enumerate(swept.items()):
        chosen = index[place] if place < len(index) else slice(None)
        if isinstance(chosen, slice):
            places = np.arange(*chosen.indices(axis.count))
            chosen = places.reshape(-1, *[1] * (len(swept) - 1 - place))
        point[key] = axis.at(np.asarray(chosen))
    return point


def _write_csv(
    file: IO[bytes], name: str, keys: list[str], sample: NDArray[Any], results: Iterator[Piece]
) -> None:
    parts = ("_re", "_im") if np.iscomplexobj(sample) else ("",)
    places = ("".join(f"_{n}" for n in place) for place in np.ndindex(sample.shape))
    file.write(
        (
            ",".join([*keys, *(name + place + part for place in places for part in parts)]) + "\n"
        ).encode()
    )
    for point, values in results:
        grid = values.shape[: values.ndim - sample.ndim]
        columns = [np.broadcast_to(point[key], grid).ravel() for key in keys]
        rows = np.column_stack([*columns, values.reshape(math.prod(grid), -1).view(float)])
        file.write("".join(",".join(map(repr, row)) + "\n" for row in rows.tolist()).encode())
