"""The compiled kernels of a scheme, as Python functions."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen._c.running.caller import Caller, Mirrored
from codegen.errors import InputError

Complexes = NDArray[np.complex128]
Reals = NDArray[np.float64]


class Dispersion:
    """Functions of `k`, `dx`, `dt` and the parameters, by keyword. Any may be an array.

    Results have the broadcast shape and then one axis for the modes. `out=` takes the result
    and `threads=` caps the threads; if a parameter has such a name, use `_out=` or `_threads=`.
    """

    def __init__(self, call: Caller, prefix: str) -> None:
        self._call, self._prefix = call, prefix

    def omega(self, /, **arguments: Any) -> Complexes:
        """The frequency: for modes exp(i(ωt + kx)), unless the convention is "kx-wt"."""
        return self._call(self._prefix + "omega", arguments)

    def phase_speed(self, /, **arguments: Any) -> Reals:
        """The speed of the crests, positive towards rising x."""
        return self._call(self._prefix + "phase_speed", arguments)

    def group_speed(self, /, **arguments: Any) -> Reals:
        """The speed of a packet, positive towards rising x."""
        return self._call(self._prefix + "group_speed", arguments)

    def damping(self, /, **arguments: Any) -> Reals:
        """The rate of decay, accurate also where it is far below the rounding of Re ω."""
        return self._call(self._prefix + "damping", arguments)

    def dispersion_error(self, /, **arguments: Any) -> Reals:
        """|ω - ω_exact| / |ω_exact|, for the physical modes."""
        if self._prefix == "exact_":
            raise InputError("the exact solution has no dispersion error.")
        return self._call(self._prefix + "dispersion_error", arguments)


class Kernel(Dispersion):
    """Made by `Scheme.compile`. `space` is the limit Δt → 0, and `exact` is the pde."""

    def __init__(self, package: dict[str, Any], _caller: type[Caller] = Caller) -> None:
        super().__init__(_caller(package), "")
        self.space, self.exact = Dispersion(self._call, "space_"), Dispersion(self._call, "exact_")
        self.modes: int = package["modes"]
        self.physical_modes: int = package["physical"]

    def __repr__(self) -> str:
        return f"<Kernel {self._call.package['name']}({', '.join(self._call.names)})>"

    def _as_derived(self, sign: int) -> Kernel:
        """With ω as in exp(i(ωt + kx)), in which the studies and the checks work."""
        is_mirrored = sign < 0 and not isinstance(self._call, Mirrored)
        return Kernel(self._call.package, Mirrored) if is_mirrored else self

    def _names(self) -> list[str]:
        return list(self._call.package["general"])

    def mu(self, /, **arguments: Any) -> Complexes:
        """The amplification factor of one step."""
        return self._call("mu", arguments)

    def F(self, /, **arguments: Any) -> Complexes:
        """The matrix in dq/dt = -F q, on the last two axes."""
        return self._call("F", arguments)

    def amplification(self, /, **arguments: Any) -> Complexes:
        """The matrix of one step on `Scheme.state`, on the last two axes."""
        return self._call("amplification", arguments)

    def term(self, name: str, /, **arguments: Any) -> Complexes:
        """One named term, with no axis for modes."""
        return self._call(f"term_{name}", arguments)

    def _terms(self) -> list[str]:
        return [name[5:] for name in self._call.package["general"] if name.startswith("term_")]
