"""The kernels of a scheme by name, with NumPy and FLINT for whatever the C does not give."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._c.running.caller import Caller, Columns, Spec, with_spectral_radius
from .._c.running.numeric import PlacedModes
from .._locks import cached_property
from .._process import single_threaded
from ..errors import InputError
from .arrays import Reals
from .branches import EXACT_ACCURACY, NUMERIC_ACCURACY, Memory
from .closed_forms import ClosedForms
from .compiled import CompiledModes
from .problem import Eigenproblem
from .quantities import Quantities
from .validity import check_values

_ENTRIES_AT_ONCE = 1 << 17  # of all the matrices in one batch, so that memory stays flat
_RAYS_AT_ONCE = 1 << 11  # on several axes each point may have a ray, which keeps all its nodes
_BY_MODE = ("omega", "damping", "phase_speed", "group_speed", "dispersion_error")
_VIEWS = {"full": "", "space": "space_", "exact": "exact_"}  # with the prefixes of their kernels


class NumericCaller(Caller):
    """`remake` makes the same caller in another process, for a pickle.

    `always_refines` is as in `PlacedModes`.
    """

    def __init__(
        self,
        package: dict[str, Any],
        problem: Eigenproblem,
        remake: Callable[[], Caller],
        is_compiled: bool,
        always_refines: bool,
    ) -> None:
        super().__init__(package, is_compiled)
        self._problem = problem
        self._remake = remake
        self.modes = problem.count("full")
        self.physical = problem.physical
        self.grain = max(2, _ENTRIES_AT_ONCE // problem.scheme.size**2)
        self.kernels = with_spectral_radius(dict(self._own_kernels()) | package["general"])
        derivation = problem.derivation
        model = problem.model
        state = model.levels(problem.scheme.recurrence.state)
        if package["has_numeric_modes"] and model.discrete and derivation.state != state:
            del self.kernels["amplification"]  # its closed form has a smaller state
        self._entries = {f"term_{name}": at for name, at in model.matrix_terms().items()}
        # What stands in for the kernels of the exact engine must be as accurate as they are.
        stands_in = package["method"] == "exact" and not is_compiled
        self._accuracy = EXACT_ACCURACY if stands_in else NUMERIC_ACCURACY
        self._memory = Memory()
        self._placed: PlacedModes | None = None
        if is_compiled and package["has_tables"]:
            self._placed = PlacedModes(problem.tables, always_refines)
        self._quantities = lru_cache(maxsize=16)(self._new_quantities)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._remake, ()

    def _own_kernels(self) -> Iterator[tuple[str, Spec]]:
        """Those that follow from the matrix alone, each with its name."""
        problem = self._problem
        yield "mu", self._spec("full", "mu", (self.modes,))
        size = problem.scheme.size
        if problem.model.discrete:
            spec = self._spec("full", "amplification", (size, size))
            if not problem.derivation.symbol.has_step:
                spec["uses"] >>= 1
            yield "amplification", spec
        else:
            yield "F", self._spec("space", "F", (size, size))
            size *= len(problem.rough_levels(problem.model.parameters)) - 1
            yield "amplification", self._spec("full", "amplification", (size, size))
        for view in filter(problem.has_view, _VIEWS):
            shapes: dict[str, tuple[int, ...]] = dict.fromkeys(_BY_MODE, (problem.count(view),))
            shapes["dispersion_error"] = (self.physical,)
            if self.axes > 1:
                shapes["group_speed"] += (self.axes,)
            if view == "exact" or not problem.pde:
                del shapes["dispersion_error"]
            for quantity, shape in shapes.items():
                yield _VIEWS[view] + quantity, self._spec(view, quantity, shape)

    def _spec(self, view: str, quantity: str, shape: tuple[int, ...]) -> Spec:
        """It `uses` the wavenumbers, then the cell sizes, then the step: a bit for each."""
        used = 2 * self.axes + 1
        if view == "exact":
            used = self.axes
        elif view == "space" and (self._problem.has_rays or self._problem.model.discrete):
            used = 2 * self.axes
        return {
            "view": view,
            "quantity": quantity,
            "shape": shape,
            "complex": quantity in ("mu", "omega", "F", "amplification"),
            "uses": (1 << used) - 1,
        }

    def __call__(self, name: str, given: dict[str, Any]) -> NDArray[Any]:
        if name not in self._entries or name in self.kernels:
            with single_threaded():
                return super().__call__(name, given)
        # An entry of F is a term too.
        spec = self.kernels["F"] | {"entry": self._entries[name], "shape": (), "grid_name": ""}
        return self.run(spec, name, given)

    def _missing(self, name: str) -> NoReturn:
        """Says why a formula has no kernel, where it has none for being too long."""
        if name == "amplification":
            raise InputError("this matrix is too long to compile. Fix some parameters.")
        if name.removeprefix("term_") in self._problem.model.terms:
            raise self._problem.derivation.no_closed_form("its terms")
        super()._missing(name)

    def _is_in_c(self, kernel: Spec) -> bool:
        """Whether the package has compiled code for all of it."""
        return self.is_compiled and "view" not in kernel and "entry" not in kernel

    def _follows(self, kernel: Spec) -> bool:
        """Whether points that differ only in k should be handed over together."""
        return not self._is_in_c(kernel) or super()._follows(kernel)

    def evaluate(
        self, kernel: Spec, values: list[float], columns: Columns, count: int, out: NDArray[Any]
    ) -> None:
        """Points that differ only in k are one family, and are done together."""
        if self._is_in_c(kernel):
            return super().evaluate(kernel, values, columns, count, out)
        arguments = self._checked(kernel, values, columns)
        k = np.empty((count, self.axes))
        for axis in range(self.axes):
            k[:, axis] = arguments[axis]
        others = arguments[self.axes :]
        results = out.reshape(count, -1)
        changes = [np.flatnonzero(np.diff(column)) + 1 for column in others if len(column) > 1]
        ends = np.unique(np.concatenate([[0, count], *changes])).tolist()
        for low, high in itertools.pairwise(ends):
            shared = tuple(float(column[low % len(column)]) for column in others)
            self._fill(kernel, shared, k[low:high], results[low:high])

    def _checked(self, kernel: Spec, values: list[float], columns: Columns) -> list[Reals]:
        """For each argument, its value at each point or else its one value."""
        arguments = []
        for n, value in enumerate(values):
            column = columns[n][0].reshape(-1) if n in columns else np.array([value])
            least = 0 if self.package["positive"][n] else -math.inf
            if not (least < column.min() and column.max() < math.inf):
                self.check(n + 1)
            # Points that differ only in an unused step are one family.
            is_unused_step = self.axes <= n <= 2 * self.axes and not kernel["uses"] >> n & 1
            arguments.append(np.ones(1) if is_unused_step else column)
        return arguments

    def _fill(self, kernel: Spec, shared: tuple[float, ...], k: Reals, out: NDArray[Any]) -> None:
        """The results of one family. NumPy takes what compiled code leaves, in batches."""
        left = np.arange(len(k))
        if "view" in kernel and "entry" not in kernel:
            left = self._quantities(shared).fill_quickly(kernel["view"], kernel["quantity"], k, out)
        batch = max(1, _ENTRIES_AT_ONCE // max(self._problem.scheme.size, self.modes) ** 2)
        if self.axes > 1 and self.modes > 1:
            batch = min(batch, _RAYS_AT_ONCE)
        for start in range(0, len(left), batch):
            rows = left[start : start + batch]
            out[rows] = self._results(kernel, shared, k[rows]).reshape(len(rows), -1)

    def _results(self, kernel: Spec, shared: tuple[float, ...], k: Reals) -> NDArray[Any]:
        """From NumPy and FLINT, for some waves of one family."""
        quantities = self._quantities(shared)
        if "entry" in kernel:
            return quantities.F("space", k)[:, *kernel["entry"]]
        if "view" in kernel:
            return getattr(quantities, kernel["quantity"])(kernel["view"], k)
        name = kernel["name"]
        if name in ("F", "amplification") or name.startswith("term_"):
            return self._closed_forms(name, self._named(shared), k)
        view = next(view for view in reversed(_VIEWS) if name.startswith(_VIEWS[view]))
        return getattr(quantities, name.removeprefix(_VIEWS[view]))(view, k)

    @cached_property
    def _closed_forms(self) -> ClosedForms:
        """What stands in for the compiled terms and matrices."""
        return ClosedForms(self._problem.derivation)

    def _named(self, shared: tuple[float, ...]) -> dict[str, float]:
        """The steps and the parameters of a family."""
        return dict(zip(self.names[self.axes :], shared, strict=True))

    def _new_quantities(self, shared: tuple[float, ...]) -> Quantities:
        """Those of one family. Raises Undefined."""
        values = self._named(shared)
        check_values(self._problem.derivation.symbol, values)
        compiled = CompiledModes(self._placed, self._problem, values) if self._placed else None
        return Quantities(self._problem, values, self._accuracy, self._memory, compiled)
