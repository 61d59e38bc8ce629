"""Calls of the numeric runtime, with the tables of a scheme in memory that C can read."""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._algebra.precise import approximate
from ..lowering.systems import QUANTITIES, VIEWS, System, TabledScheme
from .runtime import kernel_library, search_library
from .statuses import check_runtime

Doubles = NDArray[np.floating[Any]]


class _Struct(NamedTuple):
    """A struct in C's memory, with the arrays that it points to, which must live as long."""

    pointer: Any
    arrays: dict[str, Any]


def _system_struct(ffi: Any, system: System) -> _Struct:
    terms = [term for equation in system.equations for term in equation]
    values = {number: approximate(number, {}) for number in {term.number for term in terms}}
    rows = [(*term[:3], values[term.number].real, values[term.number].imag) for term in terms]
    arrays = {name: ffi.new("int[]", indices) for name, indices in system.indices.items()}
    arrays |= {"terms": ffi.new("dg_term[]", rows), "offsets": ffi.new("double[]", system.offsets)}
    return _Struct(ffi.new("dg_system *", system.counts | arrays), arrays)


def _address(ffi: Any, array: NDArray[Any] | None, kind: str = "double[]") -> Any:
    return ffi.NULL if array is None else ffi.from_buffer(kind, array)


class UnorderedRoots:
    """The eigenvalues of one system, block by block."""

    def __init__(self, system: System) -> None:
        self._ffi, self._library = search_library()
        self._system, self._size = _system_struct(self._ffi, system), system.stages.state_size

    def __call__(
        self, sizes: Doubles, factors: Doubles, k: Doubles, noise: Doubles | None = None
    ) -> NDArray[np.complex128]:
        """A row for each row of k. `noise` takes a bound on the error of each."""
        roots, k = np.empty((len(k), self._size), complex), np.ascontiguousarray(k, float)
        arrays = (_address(self._ffi, array) for array in (sizes, factors, k, roots, noise))
        of_sizes, of_factors, *others = arrays
        function = self._library.dg_unordered_roots
        check_runtime(function(self._system.pointer, of_sizes, of_factors, len(k), *others))
        return roots


class Outcome(NamedTuple):
    """What doubles leave open in the results of a call."""

    is_doubtful: NDArray[np.bool_]  # for each point
    settled: dict[str, int]  # by view: the roots that were taken to stand still, or to vanish


class PlacedModes:
    """The kernels of one scheme. Each thread borrows a workspace, which keeps its rays.

    With `always_refines`, a wave in three dimensions follows its own ray wherever the lattice of
    rays leaves its mode ordering open, even if most waves must.
    """

    def __init__(self, scheme: TabledScheme, always_refines: bool) -> None:
        self._always_refines = always_refines
        self._ffi, self._library = ffi, _ = kernel_library()
        self._system = _system_struct(ffi, scheme.system)
        self._pde = _system_struct(ffi, scheme.pde) if scheme.pde else _Struct(ffi.NULL, {})
        systems = {"system": self._system.pointer, "pde": self._pde.pointer}
        self._scheme = ffi.new("dg_scheme *", systems | scheme.numbers)
        self._idle: list[Any] = []

    @contextmanager
    def _workspace(self) -> Iterator[Any]:
        try:
            work = self._idle.pop()
        except IndexError:
            if not (work := self._library.dg_open(self._scheme, self._always_refines)):
                raise MemoryError from None
            weakref.finalize(self, self._library.dg_close, work).atexit = False
        yield work
        self._idle.append(work)  # not after an error, which may have left it half made

    def __call__(
        self,
        view: str,
        quantity: str,
        setting: Doubles,
        k: Doubles,
        out: NDArray[Any],
        accuracy: float = 0.0,
    ) -> Outcome:
        """Fill `out`, with a row for each row of k."""
        ffi, is_doubtful = self._ffi, np.zeros(len(k), bool)
        arrays = {
            "k": _address(ffi, np.ascontiguousarray(k, float)),
            "out": _address(ffi, out),
            "doubts": _address(ffi, is_doubtful, "unsigned char[]"),
        }
        wanted = {"view": VIEWS.index(view), "quantity": QUANTITIES.index(quantity)}
        task = ffi.new("dg_task *", wanted | arrays | {"points": len(k), "accuracy": accuracy})
        views = (view, "exact") if quantity == "dispersion_error" else (view,)
        with self._workspace() as work:
            check_runtime(self._library.dg_do(work, _address(ffi, setting), task))
            settled = {one: self._library.dg_settled(work, VIEWS.index(one)) for one in views}
        return Outcome(is_doubtful, settled)
