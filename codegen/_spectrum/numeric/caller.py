"""The kernels of a large scheme by name: its matrices from the C, and its modes from LAPACK."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen._c.running.caller import Caller, Columns, Spec
from codegen._language.axes import with_cell_sizes
from codegen._spectrum.numeric.blas import single_threaded
from codegen._spectrum.numeric.branches import Branches
from codegen._spectrum.numeric.doubles import Complexes, Reals
from codegen._spectrum.numeric.family import Family
from codegen._spectrum.numeric.modes import PreciseModes
from codegen._spectrum.numeric.quantities import Quantities
from codegen.errors import InputError

_ENTRIES_AT_ONCE = 1 << 17  # of all the matrices in one batch, so that memory stays flat
_KEPT_PATHS = 32
_BY_MODE = ("omega", "damping", "phase_speed", "group_speed", "dispersion_error")


class NumericCaller(Caller):
    """`remake` makes the same caller in another process, for a pickle."""

    def __init__(
        self, package: dict[str, Any], modes: PreciseModes, remake: Callable[[], Caller]
    ) -> None:
        super().__init__(package)
        self.precise, self._remake = modes, remake
        self.modes, self.physical = modes.counts["full"], modes.physical
        self._size = len(modes.scheme.recurrence.state)
        self.grain = max(2, (1 << 15) // self._size**2)
        self.kernels = {**dict(self._own_kernels()), **package["general"]}
        derivation, state = modes.derivation, modes.scheme.recurrence.state
        if modes.model.discrete and derivation.state != modes.model.levels(state):
            del self.kernels["amplification"]  # its closed form has a smaller state
        self._entries = {f"term_{name}": at for name, at in modes.model.matrix_terms().items()}
        self._paths: dict[Any, Any] = {}
        self._lock = threading.RLock()
        self._quantities = lru_cache(maxsize=16)(self._new_quantities)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._remake, ()

    def _own_kernels(self) -> list[tuple[str, Spec]]:
        counts, compiled = self.precise.counts, self.package["general"]
        steps = (1 << 2 * self.axes + 1) - 1
        uses = {"full": compiled["_matrix"]["uses"] | steps, "space": compiled["_matrix"]["uses"]}
        wanted: list[tuple[str, str, str, tuple[int, ...]]] = [("mu", "full", "mu", (self.modes,))]
        if "F" in compiled:
            wanted.append(("amplification", "full", "amplification", (self.modes, self.modes)))
        for view in (view for view in ("full", "space", "exact") if view in counts):
            prefix, compares = f"{view}_" * (view != "full"), view != "exact" and "exact" in counts
            vector = (counts[view], *[self.axes] * (self.axes > 1))
            shapes = [(counts[view],)] * 3 + [vector] + [(self.physical,)] * compares
            wanted += [(prefix + q, view, q, n) for q, n in zip(_BY_MODE, shapes, strict=False)]
        return [
            (
                name,
                {
                    "view": view,
                    "quantity": quantity,
                    "shape": shape,
                    "complex": quantity in ("mu", "omega", "amplification"),
                    "uses": uses.get(view, (1 << self.axes) - 1),
                },
            )
            for name, view, quantity, shape in wanted
        ]

    def __call__(self, name: str, given: dict[str, Any]) -> NDArray[Any]:
        if name not in self._entries or name in self.kernels:
            with single_threaded():
                return super().__call__(name, given)
        # An entry of F is a term too.
        return self.run(
            self.kernels["F"] | {"entry": self._entries[name], "shape": ()}, name, given
        )

    def _missing(self, name: str) -> Any:
        if name.startswith("space_") and "space" not in self.precise.counts:
            raise InputError(
                "the numeric engine takes no limit dt -> 0 of a fully discrete scheme. Give a "
                "small dt, or write the scheme with ddt and an integrator."
            )
        if name == "amplification":
            raise InputError("this matrix is too long to compile. Fix some parameters.")
        if name.removeprefix("term_") in self.precise.model.terms:
            raise self.precise.derivation.no_closed_form("its terms")
        return super()._missing(name)

    def _follows(self, kernel: Spec) -> bool:
        return "view" in kernel

    def evaluate(
        self, kernel: Spec, values: list[float], columns: Columns, count: int, out: NDArray[Any]
    ) -> None:
        if "view" not in kernel and "entry" not in kernel:
            return super().evaluate(kernel, values, columns, count, out)
        table, results = np.tile(values, (count, 1)), out.reshape(count, *kernel["shape"])
        for n, (column, _) in columns.items():
            table[:, n] = column.reshape(-1)
        usable = np.isfinite(table) & ((table > 0) | ~np.array(self.package["positive"]))
        self.check(0 if usable.all() else 1 + int(usable.all(axis=0).argmin()))
        for n in (n for n in range(self.axes, 2 * self.axes + 1) if not kernel["uses"] >> n & 1):
            table[:, n] = 1  # so that points which differ only in an unused step are one family
        k, table = table[:, : self.axes], table[:, self.axes :]
        ends = np.flatnonzero((table[1:] != table[:-1]).any(axis=1)) + 1
        batch = max(1, _ENTRIES_AT_ONCE // max(self._size, self.modes) ** 2)
        for low, high in zip((0, *ends), (*ends, count), strict=True):
            shared = tuple(table[low].tolist())
            for start in range(low, high, batch):
                rows = slice(start, min(start + batch, high))
                results[rows] = self._results(kernel, shared, k[rows].copy())

    def _results(self, kernel: Spec, shared: tuple[float, ...], k: Reals) -> NDArray[Any]:
        if "entry" in kernel:
            values = dict(zip(self.names[self.axes :], shared, strict=True))
            return self.compiled("F", values, k)[:, *kernel["entry"]]
        return getattr(self._quantities(shared), kernel["quantity"])(kernel["view"], k)

    def compiled(self, name: str, values: Mapping[str, float], k: Reals) -> Complexes:
        """One of the matrices of the C, for a row of k at each point."""
        kernel, k = self.kernels[name], np.asarray(k, float)
        out = np.empty((len(k), *kernel["shape"]), complex)
        scalars = [0.0] * self.axes + [float(values[name]) for name in self.names[self.axes :]]
        columns = {n: (np.ascontiguousarray(column), 1) for n, column in enumerate(k.T)}
        super().evaluate(kernel, scalars, columns, len(k), out)
        return out

    def family(self, view: str, values: Mapping[str, float]) -> Family:
        return Family(self.precise, self.compiled, view, with_cell_sizes(self.axes, values))

    def _new_quantities(self, shared: tuple[float, ...]) -> Quantities:
        values, counts = (
            dict(zip(self.names[self.axes :], shared, strict=True)),
            self.precise.counts,
        )
        views: dict[str, Branches] = {}
        for view in ("exact", "space", "full"):
            if view in counts and not (view == "full" and self.precise.one_step):
                views[view] = Branches(self.family(view, values), views.get("exact"), self._kept)
        return Quantities(views, self.family("full", values))

    def _kept(self, key: Any, make: Callable[[], Any]) -> Any:
        with self._lock:
            self._paths[key] = self._paths.pop(key) if key in self._paths else make()
            if len(self._paths) > _KEPT_PATHS:
                del self._paths[next(iter(self._paths))]
            return self._paths[key]
