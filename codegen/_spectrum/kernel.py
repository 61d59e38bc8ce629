"""The compiled kernels of a scheme, as Python functions."""

from __future__ import annotations

import inspect
import keyword
import types
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._c.running.caller import Caller
from .._language.axes import cell_sizes, wavenumbers
from ..errors import InputError

Complexes = NDArray[np.complex128]
Reals = NDArray[np.float64]
_OPTIONS = {
    "out": "An array for the result.",
    "threads": "At most this many; by default all cores.",
}


class Dispersion:
    """The modes of a scheme or of its pde, as functions of `k`, `dx`, `dt` and the parameters.

    Arguments go by keyword, and any may be an array. A result has their broadcast shape, and then
    one axis for the modes. On several axes, `kx`, `ky` and `kz` take the place of `k`, and `dy` and
    `dz` default to `dx`. `help(kernel.omega)` lists the arguments of one scheme.

    Example:
        >>> import dispgen
        >>> dispgen.load("upwind").compile().exact.omega(k=2, a=3)
        array([-6.+0.j])
    """

    def __init__(self, call: Caller, prefix: str) -> None:
        self._call = call
        self._prefix = prefix
        for name, method in inspect.getmembers(type(self), inspect.isfunction):
            if not name.startswith("_"):
                setattr(self, name, _described(self, method, call, prefix + name))

    def __reduce__(self) -> tuple[Any, ...]:
        return Dispersion, (self._call, self._prefix)

    def omega(self, /, **arguments: ArrayLike | None) -> Complexes:
        """The frequency ω: of modes exp(i(ωt + kx)), unless the convention is "kx-wt".

        Example:
            >>> import dispgen
            >>> dispgen.load("upwind").compile().omega(k=1, dx=1, dt=0.5).round(4)
            array([-1.+0.2612j])
        """
        return self._call(self._prefix + "omega", arguments)

    def phase_speed(self, /, **arguments: ArrayLike | None) -> Reals:
        """The speed of the crests: positive towards rising x, or on several axes, along k.

        Example:
            >>> import dispgen
            >>> dispgen.load("upwind").compile().space.phase_speed(k=[0, 1], dx=1).round(4).tolist()
            [[1.0], [0.8415]]
        """
        return self._call(self._prefix + "phase_speed", arguments)

    def group_speed(self, /, **arguments: ArrayLike | None) -> Reals:
        """The speed of a packet, positive towards rising x. On several axes it is a vector, last.

        Example:
            >>> import dispgen
            >>> dispgen.load("upwind").compile().space.group_speed(k=1, dx=1).round(4)
            array([0.5403])
        """
        return self._call(self._prefix + "group_speed", arguments)

    def damping(self, /, **arguments: ArrayLike | None) -> Reals:
        """The rate of decay, accurate also where it is far below the rounding of Re ω.

        Example:
            >>> import dispgen
            >>> dispgen.load("upwind").compile().space.damping(k=1e-10, dx=1)
            array([5.e-21])
        """
        return self._call(self._prefix + "damping", arguments)

    def dispersion_error(self, /, **arguments: ArrayLike | None) -> Reals:
        """|ω - ω_exact| / |ω_exact|, for the physical modes. It needs a pde.

        Example:
            >>> import dispgen
            >>> dispgen.load("upwind").compile().dispersion_error(k=1, dx=0.1, dt=0.05).round(4)
            array([0.025])
        """
        if self._prefix == "exact_":
            raise InputError("the exact solution has no dispersion error.")
        return self._call(self._prefix + "dispersion_error", arguments)


class Kernel(Dispersion):
    """The compiled kernels of a scheme. `Scheme.compile` makes them.

    Attributes:
        space: The modes in the limit Δt → 0.
        exact: The modes of the pde.
        modes: How many modes the scheme has.
        physical_modes: How many of those, at the front, are physical.
        method: The engine that finds them: "exact" or "numeric".

    Example:
        >>> import dispgen
        >>> kernel = dispgen.load("leapfrog").compile()
        >>> kernel.modes, kernel.physical_modes, kernel.method
        (2, 1, 'exact')
    """

    def __init__(self, call: Caller) -> None:
        super().__init__(call, "")
        self.space: Dispersion = Dispersion(call, "space_")
        self.exact: Dispersion = Dispersion(call, "exact_")
        self.modes: int = call.modes
        self.physical_modes: int = call.physical
        self.method: str = call.package["method"]
        self._has_numeric_modes: bool = call.package["has_numeric_modes"]
        self._has_compiled_modes: bool = call.is_compiled and not self._has_numeric_modes

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernel, (self._call,)

    def __repr__(self) -> str:
        return f"<Kernel {self._call.package['name']}({', '.join(self._call.names)})>"

    def _names(self) -> list[str]:
        """Return the names of its kernels as the C has them, so without the spectral radius."""
        return [name for name in self._call.kernels if name != "spectral_radius"]

    def mu(self, /, **arguments: ArrayLike | None) -> Complexes:
        """The amplification factor μ of one step.

        Example:
            >>> import dispgen
            >>> dispgen.load("upwind").compile().mu(k=1, dx=1, dt=0.5).round(4)
            array([0.7702-0.4207j])
        """
        return self._call("mu", arguments)

    def spectral_radius(self, /, **arguments: ArrayLike | None) -> Reals:
        """The largest |μ| of all the modes, with no axis for modes. It needs no mode ordering.

        Example:
            >>> import dispgen
            >>> dispgen.load("upwind").compile().spectral_radius(k=[0, 3], dx=1, dt=1.5).round(4)
            array([1.    , 1.9962])
        """
        return self._call("spectral_radius", arguments)

    def F(self, /, **arguments: ArrayLike | None) -> Complexes:
        """The matrix in dq/dt = -F q, on the last two axes. A method of lines has one.

        Example:
            >>> import dispgen
            >>> dispgen.load("dg1").compile().F(k=[1, 2, 3], dx=1).shape
            (3, 2, 2)
        """
        return self._call("F", arguments)

    def amplification(self, /, **arguments: ArrayLike | None) -> Complexes:
        """The matrix of one step on `Scheme.state`, on the last two axes.

        Example:
            >>> import dispgen
            >>> dispgen.load("leapfrog").compile().amplification(k=0, dx=1, dt=0.5).real.tolist()
            [[0.0, 1.0], [1.0, 0.0]]
        """
        return self._call("amplification", arguments)

    def term(self, name: str, /, **arguments: ArrayLike | None) -> Complexes:
        """The term of that `name` in `Scheme.terms`, with no axis for modes.

        Example:
            >>> import dispgen
            >>> complex(dispgen.load("upwind").compile().term("F_qq", k=1, dx=1).round(4))
            (0.4597+0.8415j)
        """
        return self._call(f"term_{name}", arguments)


def _described(
    owner: Dispersion, method: Callable[..., Any], call: Caller, kernel: str
) -> Callable[..., Any]:
    """The method of one owner, with the scheme's own arguments in its signature and its help."""

    def function(self: Dispersion, /, *names: str, **arguments: Any) -> Any:
        return method(self, *names, **arguments)

    about = _about_the_arguments(call)
    summary, _, example = inspect.cleandoc(method.__doc__ or "").partition("\n\n")
    listed = "\n".join(f"    {name}: {text}" for name, text in about.items())
    function.__doc__ = f"{summary}\n\nArgs, by keyword; any may be an array:\n{listed}\n\n{example}"
    function.__name__ = method.__name__
    function.__qualname__ = method.__qualname__
    vars(function)["__signature__"] = _signature(method, call, kernel, about)
    return types.MethodType(function, owner)  # which pickles as its owner and its name


def _about_the_arguments(call: Caller) -> dict[str, str]:
    """A line of help for each, and for the options."""
    steps = dict.fromkeys(wavenumbers(call.letters), "The wavenumber.")
    steps |= dict.fromkeys(cell_sizes(call.letters), "That along its axis; dx by default.")
    steps |= {"dx": "The cell size, above 0.", "dt": "The step, above 0."}
    about = {name: steps.get(name, "A parameter of the scheme.") for name in call.names}
    return about | {f"_{name}" if name in about else name: text for name, text in _OPTIONS.items()}


def _signature(
    method: Callable[..., Any], call: Caller, kernel: str, names: Iterable[str]
) -> inspect.Signature:
    """The wavenumbers, dx and dt have no default if the kernel uses them."""
    uses = call.kernels.get(kernel, {}).get("uses", 1)
    defaults = call.package["defaults"]
    used = {name for n, name in enumerate(call.names) if uses >> n & 1}
    needed = used & {*wavenumbers(call.letters), "dx", "dt"}
    signature = inspect.signature(method)
    *leading, rest = signature.parameters.values()
    named = []
    for name in names:
        if not keyword.iskeyword(name) and name not in [one.name for one in leading]:
            default = rest.empty if name in needed else defaults.get(name)
            named.append(inspect.Parameter(name, rest.KEYWORD_ONLY, default=default))
    return signature.replace(parameters=[*leading, *named, rest])
