"""Named Python arguments to one call of the C, or to many."""

from __future__ import annotations

import functools
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ... import _arrays
from ..._language.axes import refuse_other_axes, with_cell_sizes, with_idle_size
from ..._language.source import suggestion
from ..._language.tokens import plain_name
from ...errors import InputError
from . import compiler
from .statuses import NOT_ASSUMED, OUT_OF_RANGE, check_runtime

_ARRAY_FORM = "size_t, const double *const *, const ptrdiff_t *, double *"
_GRID_ROWS = range(64, 1 << 14)  # shorter rows waste lanes, and longer ones take memory
_FREQUENCIES = ("omega", "space_omega", "exact_omega")
_OPTIONS = ("out", "threads", "_out", "_threads")  # with _, for a scheme that has such a parameter
_COMPARED = 64  # entries, for a guess whether two arrays are equal

Spec = dict[str, Any]  # one kernel, as the package describes it
Columns = dict[int, tuple[NDArray[Any], int]]  # arrays and their steps, by argument


class Caller:
    """Calls the kernels of a package by name. Arrays are split into pieces for the threads."""

    grain = 1 << 13  # fewer points than this do not repay the start of a thread

    def __init__(self, package: dict[str, Any], is_compiled: bool = True) -> None:
        """One that is not compiled must `evaluate` in another way."""
        self.package = package
        self.names = package["arguments"]
        self.is_compiled = is_compiled
        self.kernels = with_spectral_radius(package["general"])
        self._still = with_spectral_radius(package["still"])
        self.modes: int = package["modes"]
        self.physical: int = package["physical"]
        self.letters: str = package["axes"]
        self.axes = len(self.letters)
        self._idle: list[str] = package["idle_axes"]
        self._sign = 1  # of the frequencies, against those of the package
        self._position = {name: n for n, name in enumerate(self.names)}
        self._defaults = [package["defaults"].get(name) for name in self.names]
        self._zeros = [self._position[name] for name in package["zero_when_still"]]
        if is_compiled and self.kernels:
            self._load()

    def _load(self) -> None:
        """Compile the library, or take it from the cache, and declare its functions."""
        package = self.package
        functions = (k["array_name"] for key in ("general", "still") for k in package[key].values())
        declarations = f"typedef int array({_ARRAY_FORM}); array {', '.join(functions)};"
        for kernel in (kernel for kernel in package["general"].values() if kernel["grid_name"]):
            declarations += f"int {kernel['grid_name']}(int, size_t, {_ARRAY_FORM});"
        self.ffi, self.library = compiler.load({"kernels.c": package["library"]}, declarations)
        self._doubles = self.ffi.typeof("double[]")

    def __reduce__(self) -> tuple[Any, ...]:
        return Caller, (self.package,)

    def as_derived(self) -> Caller:
        """With ω as in exp(i(ωt + kx)), in which the studies and the checks work."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), _sign=self.package["sign"])
        return other

    def __call__(self, name: str, given: dict[str, Any]) -> NDArray[Any]:
        return self.run(self.kernels.get(name) or self._missing(name), name, given)

    def run(self, kernel: Spec, name: str, given: dict[str, Any]) -> NDArray[Any]:
        """The results in the broadcast shape of the arguments, and then that of the kernel."""
        values, shaped, options = self._sort(given)
        if name in self._still and not any(values[n] for n in self._zeros):
            kernel = self._still[name]
        if None in values:
            self._fill_the_unused(kernel, values)
        shape = _arrays.common_shape(shaped) if shaped else ()
        out = self._output(kernel, shape, options.get("out"), shaped)
        threads = _arrays.thread_count(options.get("threads")) if shaped or options else 1
        if not shape:
            self.evaluate(kernel, values, {}, 1, out)
        elif out.size:
            self._sweep(kernel, values, shaped, shape, out, threads)
        if self._sign < 0 and name in _FREQUENCIES:
            np.subtract(0, out, out=out)
        return out if out.ndim or options.get("out") is not None else out[()]

    def _fill_the_unused(self, kernel: Spec, values: list[Any]) -> None:
        """A wavenumber or a step has no default, and may be left out only if it has no effect."""
        for n in range(2 * self.axes + 1):
            if values[n] is None:
                if kernel["uses"] >> n & 1:
                    raise InputError(f"{self.names[n]} is needed. Pass {self.names[n]}=...")
                values[n] = 1.0

    def evaluate(
        self, kernel: Spec, values: list[float], columns: Columns, count: int, out: NDArray[Any]
    ) -> None:
        """Fill `out` for `count` points. An argument that has no column takes its one value."""
        self._call(kernel, "array_name", (count,), values, columns, out)

    def _call(
        self,
        kernel: Spec,
        form: str,
        sizes: tuple[int, ...],
        values: list[float],
        columns: Columns,
        out: NDArray[Any],
    ) -> None:
        """Fill `out` by one function of the library. An argument with no column has the step 0."""
        ffi = self.ffi
        scalars = self.ffi.new(self._doubles, values)
        addresses = [scalars + n for n in range(len(values))]
        steps = [0] * len(values)
        for n, (column, step) in columns.items():
            addresses[n] = ffi.cast("double *", column.ctypes.data)
            steps[n] = step
        function = getattr(self.library, kernel[form])
        is_radius = kernel["name"] == "spectral_radius"  # its function is that of μ
        found = np.empty((*out.shape, self.modes), complex) if is_radius else out
        self.check(function(*sizes, addresses, steps, ffi.from_buffer(self._doubles, found)))
        if is_radius:
            out[...] = largest_modulus(found)

    def _sort(
        self, given: dict[str, Any]
    ) -> tuple[list[Any], dict[str, NDArray[Any]], dict[str, Any]]:
        """A number for each argument in its place, the arrays by name, and the options."""
        values = list(self._defaults)
        shaped = {}
        options = {}
        if self._idle:
            waves = zip(self.letters, self.names, strict=False)
            given = {k: 0.0 for axis, k in waves if axis in self._idle} | given
            given = with_idle_size(self.letters, self._idle, given)
        if self.axes > 1:
            given = with_cell_sizes(self.letters, given)
        for key, value in given.items():
            if key not in self._position:
                if key in _OPTIONS:
                    options[key.lstrip("_")] = value
                    continue
                key = plain_name(key)
                if key not in self._position:
                    self._check_fixed(key, value)
                    continue
            if not isinstance(value, float):
                array = _arrays.real_array(key, value)
                if array.ndim:
                    shaped[key] = array
                    value = 1.0  # an array is never taken for the still case
                else:
                    value = float(array)
            values[self._position[key]] = value
        return values, shaped, options

    def _check_fixed(self, key: str, value: Any) -> None:
        """A name that is no argument may be a fixed parameter, given again at its value."""
        fixed = self.package["fixed"]
        if key not in fixed:
            refuse_other_axes(self.letters, [key])
            raise InputError(f"unknown argument '{key}'. {suggestion(key, self.names)}")
        if (array := _arrays.real_array(key, value)).ndim or array != fixed[key]:
            raise InputError(f"{key} was fixed at {fixed[key]:g} when the scheme was loaded.")

    def _missing(self, name: str) -> NoReturn:
        """Raise the error that says why there is no such kernel."""
        general = self.kernels
        if name.startswith("term_"):
            terms = [key[5:] for key in general if key.startswith("term_")]
            raise InputError(f"unknown term '{name[5:]}'. {suggestion(name[5:], terms)}")
        if name == "F":
            raise InputError("a fully discrete scheme has no matrix F. Ask for its amplification.")
        if name.startswith("space_") and "space_omega" not in general:
            raise InputError("this scheme has no limit as dt tends to 0 at a fixed dx.")
        raise InputError("this needs the exact solution. Add a 'pde' to the scheme file.")

    @staticmethod
    def _output(
        kernel: dict[str, Any], shape: tuple[int, ...], out: Any, shaped: dict[str, NDArray[Any]]
    ) -> NDArray[Any]:
        """A new array for the results, or the user's own once it is checked."""
        shape = (*shape, *kernel["shape"])
        dtype = np.complex128 if kernel["complex"] else np.float64
        if out is None:
            return np.empty(shape, dtype)
        _arrays.refuse_labels("out", out)
        is_alike = isinstance(out, np.ndarray) and out.shape == shape and out.dtype == dtype
        if not (is_alike and out.flags.carray):
            raise InputError(
                f"out must be a writeable, C-contiguous {dtype.__name__} array of shape {shape}."
            )
        if any(np.may_share_memory(out, array) for array in shaped.values()):
            raise InputError("out must not overlap an argument.")
        return out

    def _sweep(
        self,
        kernel: Spec,
        values: list[float],
        shaped: dict[str, NDArray[Any]],
        shape: tuple[int, ...],
        out: NDArray[Any],
        threads: int,
    ) -> None:
        """Fill `out` in pieces, on all threads, in the order of axes that suits the kernel."""
        views = {self._position[name]: np.broadcast_to(a, shape) for name, a in shaped.items()}
        has_grid_form = self.is_compiled and kernel.get("grid_name")
        if has_grid_form and (inner := self._inner_axis(views)) is not None:
            return self._on_a_grid(kernel, values, views, inner, out, threads)
        axis = self._axis_of_k_alone(views) if self._follows(kernel) else None
        if axis is not None:
            views = {n: np.moveaxis(view, axis, -1) for n, view in views.items()}
            out = np.moveaxis(out, axis, len(shape) - 1)
        elif all(view.flags.c_contiguous for view in views.values()):
            views = {n: view.reshape(-1) for n, view in views.items()}
            out = out.reshape(-1, *kernel["shape"])

        def work(start: int, length: int, index: _arrays.Index) -> None:
            columns = {n: _arrays.as_doubles(view[index]) for n, view in views.items()}
            target = out[index] if axis is None else np.empty(out[index].shape, out.dtype)
            self.evaluate(kernel, values, columns, length, target)
            if axis is not None:
                out[index] = target

        _arrays.in_parallel(work, next(iter(views.values())).shape, threads, self.grain)

    def _inner_axis(self, views: dict[int, NDArray[Any]]) -> int | None:
        """If the points are a grid of wavevectors with long rows, the axis along those."""
        inner = [n for n, view in views.items() if view.strides[-1]]
        if len(inner) != 1 or max(views) >= self.axes or any(views[inner[0]].strides[:-1]):
            return None
        *outer, length = views[inner[0]].shape
        return inner[0] if outer and length in _GRID_ROWS else None

    def _on_a_grid(
        self,
        kernel: Spec,
        values: list[float],
        views: dict[int, NDArray[Any]],
        inner: int,
        out: NDArray[Any],
        threads: int,
    ) -> None:
        """By the kernel's grid form, which works out the sines of one row only once."""
        row = np.array(views[inner][(0,) * (views[inner].ndim - 1)], float)

        def work(start: int, rows: int, index: _arrays.Index) -> None:
            columns = {n: _arrays.as_doubles(view[..., 0][index]) for n, view in views.items()}
            sizes = inner, rows, len(row)
            self._call(kernel, "grid_name", sizes, values, columns | {inner: (row, 0)}, out[index])

        _arrays.in_parallel(work, views[inner].shape[:-1], threads, 1 + 4 * self.grain // len(row))

    def _follows(self, kernel: Spec) -> bool:
        """Whether it follows its modes from long waves, along a path that points can share."""
        return bool(self.package["follows"] and not kernel["closed"])

    def _axis_of_k_alone(self, views: dict[int, NDArray[Any]]) -> int | None:
        """An axis that should be the last but is not, since only k varies along it."""
        others = [view for n, view in views.items() if n >= self.axes]
        for axis in reversed(range(others[0].ndim if others else 0)):
            pairs = [(np.moveaxis(v, axis, 0)[0], np.moveaxis(v, axis, 0)[-1]) for v in others]
            if others[0].shape[axis] > 1 and all(_seem_equal(*pair) for pair in pairs):
                return None if axis == others[0].ndim - 1 else axis
        return None

    def check(self, status: int) -> None:
        """Raise the error that a status of the C stands for."""
        check_runtime(status)
        if status > 0:
            rule = "finite and positive" if self.package["positive"][status - 1] else "finite"
            raise InputError(f"{self.names[status - 1]} must be {rule}.")
        if status == NOT_ASSUMED:
            assumed = " and ".join(self.package["assumed"])
            raise InputError(f"these parameters break the assumption that {assumed}.")
        if status == OUT_OF_RANGE:
            raise InputError(
                "an argument, or k*dx, is so large or small that the work would underflow or "
                "overflow. Choose units that keep the arguments within 1e-30 and 1e30."
            )
        if status:
            raise InputError(
                "the base state is on a kink of abs, min or max where "
                f"{' or '.join(self.package['kinks'])} is 0, "
                "so the scheme has no linearisation there. Move the parameters off it."
            )


def with_spectral_radius(kernels: dict[str, Spec]) -> dict[str, Spec]:
    """Return the kernels, and beside any for μ one with its arguments for the largest |μ|."""
    if "mu" not in kernels:
        return kernels
    name = "spectral_radius"
    radius = kernels["mu"] | {"name": name, "quantity": name, "shape": (), "complex": False}
    return kernels | {name: radius}


def largest_modulus(mu: NDArray[Any]) -> NDArray[np.float64]:
    """Return the largest |μ| over the last axis, or NaN where any μ is NaN."""
    moduli = np.where(np.isnan(mu), np.nan, abs(mu))  # the modulus of inf + i NaN is inf
    # NumPy's own reduction is several times slower along so short an axis.
    return functools.reduce(np.maximum, np.moveaxis(moduli, -1, 0))


def _seem_equal(one: NDArray[Any], other: NDArray[Any]) -> bool:
    """From a few entries. A wrong guess costs only time."""
    return bool(
        np.array_equal(np.asarray(one).flat[:_COMPARED], np.asarray(other).flat[:_COMPARED])
    )
