"""The kernels of a scheme at a finite amplitude, behind the same calls as the compiled ones."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arrays
from .._c.running.caller import Caller, Spec, largest_modulus
from .._formulas.derivation import Derivation
from .._language import evaluation
from .._language.claims import Claims
from .._language.model import Model
from .._language.syntax import Equation
from .._spectrum.arrays import Complexes
from .._spectrum.growth import Growth
from .._spectrum.kernel import Kernel
from .._spectrum.spectrum import Spectrum
from ..errors import InputError
from .describing import Point
from .modes import Modes

_NUDGE = 1e-3  # of kΔx, for the group speed: the mean over the phases is too rough for less
_AT_ONCE = 1024  # points


def pde_carrier(model: Model, modes: int) -> Model:
    """A plain linear scheme with the same pde and arguments, whose kernels give the exact modes."""
    unknowns = (*model.unknowns, *(f"_more{n}" for n in range(modes - len(model.unknowns))))
    behind = (Fraction(-1), *model.origin[1:])
    equations = tuple(
        Equation(model.grid(name, Fraction(1)), model.grid(name, Fraction(), behind))
        for name in unknowns
    )
    return replace(
        model,
        unknowns=unknowns,
        equations=equations,
        functions={model.grid(name, Fraction()).lattice: name for name in unknowns},
        integrator=None,
        terms={},
        claims=Claims(),
        method=None,
        line=None,
        amplitude=None,
        engine="numeric",
    )


class ResponseCaller(Caller):
    """`exact` calls the kernels of the carrier, and `remake` makes this anew after pickling."""

    grain = 8

    def __init__(
        self, model: Model, modes: Modes, exact: Caller, remake: Callable[[], Caller]
    ) -> None:
        self._model, self._modes, self._exact, self._remake = model, modes, exact, remake
        physical = modes.roots if model.integrator else min(modes.roots, len(model.unknowns))
        if model.pde:
            physical = exact.kernels["exact_omega"]["shape"][0]
            modes.exact = self._exact_omega
        package = exact.package | {"modes": modes.count, "physical": physical, "still": {}}
        package |= {"general": self._kernels(physical), "idle_axes": list(model.idle_axes)}
        super().__init__(package | {"method": "numeric", "has_numeric_modes": True}, False)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._remake, ()

    def _kernels(self, physical: int) -> dict[str, Spec]:
        model, modes = self._model, self._modes
        shapes: dict[str, list[int]] = {"mu": [modes.count]}
        views = {"": modes.count} | ({"space_": modes.roots} if model.integrator else {})
        for view, count in views.items():
            shapes |= {view + name: [count] for name in ("omega", "damping", "phase_speed")}
            shapes[f"{view}group_speed"] = [count, model.dimensions][: model.dimensions]
            shapes |= {f"{view}dispersion_error": [physical]} if model.pde else {}
        if model.integrator:
            shapes |= {"F": [modes.roots] * 2, "amplification": [modes.count] * 2}
            shapes |= {f"term_{name}": [] for name in model.matrix_terms()}
        real = ("damping", "speed", "error")
        own = {
            n: {"shape": s, "complex": not n.endswith(real), "uses": 0} for n, s in shapes.items()
        }
        return own | {n: spec for n, spec in self._exact.kernels.items() if n.startswith("exact_")}

    def run(self, kernel: Spec, name: str, given: dict[str, Any]) -> NDArray[Any]:
        if name.startswith("exact_"):
            found = self._exact.as_derived()(name, given)
            return found * (self._sign * self._model.sign) if name.endswith("omega") else found
        values, shaped, options = self._sort(given)
        every = dict(zip(self.names, values, strict=True)) | shaped
        if every["dt"] is None and name.startswith(("space_", "F", "term_")):
            every["dt"] = 1.0
        for missing in (key for key, value in every.items() if value is None):
            raise InputError(f"{missing} is needed. Pass {missing}=...")
        every = evaluation.checked_values(self._model, every)
        shape = _arrays.common_shape(shaped) if shaped else ()
        out = self._output(kernel, shape, options.get("out"), shaped)
        rows = out.reshape(-1, *kernel["shape"])
        for start in range(0, len(rows), _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            point = {key: np.broadcast_to(array, shape).flat[part] for key, array in every.items()}
            with np.errstate(all="ignore"):
                rows[part] = self._quantity(name, point)
        return out if out.ndim else out[()]

    def _exact_omega(self, point: Point) -> Complexes:
        return self._exact.as_derived()("exact_omega", dict(point))

    def _omega(self, is_in_space: bool, point: Point) -> Complexes:
        if is_in_space:
            return -1j * self._modes.in_places(point) / point["dt"][:, None]
        return -1j * np.log(self._modes.mu(point)) / point["dt"][:, None]

    def _quantity(self, name: str, point: Point) -> NDArray[Any]:
        """Return the values of the named kernel, with a row for each point."""
        model, modes = self._model, self._modes
        if name.startswith("term_"):
            return modes.flux(point)[:, *model.matrix_terms()[name.removeprefix("term_")]]
        if name == "spectral_radius":
            return largest_modulus(modes.mu(point))
        if name in ("mu", "F", "amplification"):
            return {"mu": modes.mu, "F": modes.flux, "amplification": modes.amplification}[name](
                point
            )
        is_in_space = name.startswith("space_")
        if name.endswith("group_speed"):
            speeds = [self._slope(is_in_space, point, axis) for axis in range(model.dimensions)]
            return np.stack(speeds, axis=-1) if speeds[1:] else speeds[0]
        omega, k = self._omega(is_in_space, point), np.array([point[n] for n in model.wavenumbers])
        if name.endswith("omega"):
            return omega * (self._sign * model.sign)
        if name.endswith("damping"):
            return omega.imag
        if name.endswith("phase_speed"):
            return -omega.real / (np.linalg.norm(k, axis=0) if len(k) > 1 else k[0])[:, None]
        exact = self._exact_omega(point)
        return abs(omega[:, : self.physical] - exact) / abs(exact)

    def _slope(self, is_in_space: bool, point: Point, axis: int) -> NDArray[Any]:
        """-d Re ω/dk along an axis. The phase of μ may wrap between the two sides."""
        k, dt = self._model.wavenumbers[axis], point["dt"][:, None]
        axes = zip(self._model.wavenumbers, self._model.cell_sizes, strict=True)
        angle = np.linalg.norm([point[name] * point[size] for name, size in axes], axis=0)
        change = _NUDGE * np.clip(angle, _NUDGE, 1) / point[self._model.cell_sizes[axis]]
        up, down = (self._omega(is_in_space, {**point, k: point[k] + s * change}) for s in (1, -1))
        rise = (
            (up - down).real if is_in_space else np.angle(np.exp(1j * (up - down).real * dt)) / dt
        )
        return -rise / (2 * change[:, None])


class ResponseSpectrum(Spectrum):
    """It has a kernel, and no matrices whose growth could be searched."""

    def __init__(
        self, model: Model, carrier: Derivation, make_kernel: Callable[[], Kernel]
    ) -> None:
        super().__init__(carrier, make_kernel)
        self.model = model

    @property
    def unknowns_per_axis(self) -> int:
        return 1

    def growth(self, values: Mapping[str, float]) -> Growth:
        raise self.model.only_approximate()
