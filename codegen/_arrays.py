"""Broadcast arguments in pieces, so that memory stays flat and threads can share the work."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Index = tuple[Any, ...]
_LONG_ROW = 1 << 11
_LABELLED = (  # the attributes by which xarray, pandas, pint or unyt, and Astropy are known
    (("dims",), "labels", "its .values, or let xarray.apply_ufunc align the arguments"),
    (("iloc",), "labels", "its .to_numpy(), once the arguments are aligned"),
    (("units",), "units", "plain numbers, all in one system of units"),
    (("unit", "value"), "units", "plain numbers, all in one system of units"),
)


def real_array(name: str, value: Any) -> NDArray[Any]:
    """Not converted to double yet: that happens piece by piece."""
    refuse_labels(name, value)
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and value is not None:
            array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiub" or np.ma.is_masked(value):
        raise InputError(
            f"{name} must be a real number or a plain array of them, not {value!r:.60}."
        )
    return array


def refuse_labels(name: str, value: Any) -> None:
    """NumPy would drop units and labels without a word, and pair the numbers by position."""
    if isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object):
        for item in value if np.iterable(value) else ():
            if not isinstance(item, float | int):
                refuse_labels(name, item)
    for marks, extra, remedy in _LABELLED:
        if all(hasattr(value, mark) for mark in marks):
            raise InputError(
                f"{name} is a {type(value).__name__}, whose {extra} would be lost. Pass {remedy}."
            )


def common_shape(arrays: dict[str, NDArray[Any]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"these shapes do not broadcast together: {shapes}.") from None


def thread_count(wanted: Any) -> int:
    if wanted is None:
        wanted = os.environ.get("DISPGEN_THREADS") or None
    if wanted is None:
        return (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
    if not str(wanted).isdecimal() or int(wanted) < 1:
        raise InputError(
            f"threads and DISPGEN_THREADS must be whole and at least 1, not {wanted!r}."
        )
    return int(wanted)


def pieces(shape: tuple[int, ...], size: int) -> Iterator[tuple[int, int, Index]]:
    """The flat start, the length and the index of consecutive pieces of about `size` points."""
    axis, inner = len(shape) - 1, 1
    # A long row stays a piece of its own, so that what is constant along it stays a scalar.
    while axis and inner * shape[axis] <= (size if inner > 1 else min(size, _LONG_ROW)):
        inner, axis = inner * shape[axis], axis - 1
    stride, start = max(1, size // inner), 0
    for outer in np.ndindex(shape[:axis]):
        for low in range(0, shape[axis], stride):
            length = (min(low + stride, shape[axis]) - low) * inner
            yield start, length, (*outer, slice(low, low + stride))
            start += length


def as_doubles(part: NDArray[Any]) -> tuple[NDArray[np.float64], int]:
    """Memory that C can read, and the step between its points."""
    if not any(part.strides):
        return np.array([part.flat[0]], float), 0
    if part.ndim == 1 and part.dtype == np.float64 and part.flags.aligned:
        return part, part.strides[0] // 8
    return np.require(part, np.float64, ["C", "A"]), 1


def in_parallel(
    work: Callable[[int, int, Index], None],
    shape: tuple[int, ...],
    threads: int,
    grain: int,
) -> None:
    """A thread is started for each `grain` points. It lives for this call, so a fork finds none."""
    points = math.prod(shape)
    threads = max(1, min(threads, points // grain))
    rounds = max(1 + (threads > 1), -(-points // (16 * grain * threads)))  # pieces for each thread
    queue = pieces(shape, max(1, -(-points // (rounds * threads))))
    lock = threading.Lock()
    failures: list[BaseException] = []

    def drain() -> None:
        try:
            while not failures:
                with lock:
                    piece = next(queue, None)
                if piece is None:
                    return
                work(*piece)
        except BaseException as error:
            failures.append(error)

    helpers = [threading.Thread(target=drain) for _ in range(threads - 1)]
    for helper in helpers:
        helper.start()
    drain()
    for helper in helpers:
        helper.join()
    if failures:
        raise failures[0]
