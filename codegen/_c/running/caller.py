"""Named Python arguments to one call of the C, or to many."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen import _arrays
from codegen._c.running import compiler
from codegen._language.source import suggestion
from codegen._language.tokens import plain_name
from codegen.errors import InputError, ToolError

_NOT_IEEE, _OUT_OF_RANGE, _NOT_ASSUMED = -2, -3, -4  # as in templates/c/driver.c
_ARRAY_FORM = "size_t, const double *const *, const ptrdiff_t *, double *"


def _declarations(package: dict[str, Any]) -> str:
    lines = [f"typedef int array({_ARRAY_FORM});"]
    for variant, absent in (("general", []), ("still", package["zero_when_still"])):
        count = len(package["arguments"]) - len(absent)
        lines.append(f"typedef int {variant}({'double, ' * count}double *);")
        for kind, key in (("array", "array_name"), (variant, "point_name")):
            names = [kernel[key] for kernel in package[variant].values()]
            lines += [f"{kind} {', '.join(names)};"] * bool(names)
    return "\n".join(lines)


class Caller:
    def __init__(self, package: dict[str, Any]) -> None:
        self.package, self.names = package, package["arguments"]
        self.ffi, self.library = compiler.load(package["files"], _declarations(package))
        self._position = {name: n for n, name in enumerate(self.names)}
        self._defaults = [package["defaults"].get(name) for name in self.names]
        self._zeros = [self._position[name] for name in reversed(package["zero_when_still"])]
        self._doubles = self.ffi.typeof("double[]")

    def __reduce__(self) -> tuple[Any, ...]:
        return Caller, (self.package,)

    def __call__(self, name: str, given: dict[str, Any]) -> NDArray[Any]:
        values, shaped, options = self._sort(given)
        kernel = self.package["general"].get(name) or self._missing(name)
        still = name in self.package["still"] and not any(values[n] for n in self._zeros)
        if still:
            kernel = self.package["still"][name]
        for n in range(3) if None in values else ():
            if values[n] is None:
                if kernel["uses"] >> n & 1:
                    raise InputError(f"{self.names[n]} is needed. Pass {self.names[n]}=...")
                values[n] = 1.0
        shape = _arrays.common_shape(shaped) if shaped else ()
        out = self._output(kernel, shape, options.get("out"), shaped)
        threads = _arrays.thread_count(options.get("threads")) if shaped or options else 1
        target = self.ffi.from_buffer(self._doubles, out)
        if not shape:
            for n in self._zeros if still else ():
                del values[n]
            self._check(getattr(self.library, kernel["point_name"])(*values, target))
        elif out.size:
            self._sweep(
                getattr(self.library, kernel["array_name"]), values, shaped, shape, target, threads
            )
        return out if out.ndim or options.get("out") is not None else out[()]

    def _sort(
        self, given: dict[str, Any]
    ) -> tuple[list[Any], dict[str, NDArray[Any]], dict[str, Any]]:
        values, shaped, options = list(self._defaults), {}, {}
        for key, value in given.items():
            if key not in self._position:
                if key in ("out", "threads", "_out", "_threads"):
                    options[key.lstrip("_")] = value
                    continue
                key = plain_name(key)
                if key not in self._position:
                    self._check_fixed(key, value)
                    continue
            if not isinstance(value, float):
                array = _arrays.real_array(key, value)
                value = float(array) if not array.ndim else 1.0  # an array is never a zero
                if array.ndim:
                    shaped[key] = array
            values[self._position[key]] = value
        return values, shaped, options

    def _check_fixed(self, key: str, value: Any) -> None:
        fixed = self.package["fixed"]
        if key not in fixed:
            raise InputError(f"unknown argument '{key}'. {suggestion(key, self.names)}")
        if (array := _arrays.real_array(key, value)).ndim or array != fixed[key]:
            raise InputError(f"{key} was fixed at {fixed[key]:g} when the scheme was loaded.")

    def _missing(self, name: str) -> Any:
        general = self.package["general"]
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
        shape, dtype = (
            (*shape, *kernel["shape"]),
            np.complex128 if kernel["complex"] else np.float64,
        )
        if out is None:
            return np.empty(shape, dtype)
        _arrays.refuse_labels("out", out)
        if not (
            isinstance(out, np.ndarray)
            and out.shape == shape
            and out.dtype == dtype
            and out.flags.carray
        ):
            raise InputError(
                f"out must be a writeable, C-contiguous {dtype.__name__} array of shape {shape}."
            )
        if any(np.may_share_memory(out, array) for array in shaped.values()):
            raise InputError("out must not overlap an argument.")
        return out

    def _sweep(
        self,
        function: Any,
        values: list[float],
        shaped: dict[str, NDArray[Any]],
        shape: tuple[int, ...],
        target: Any,
        threads: int,
    ) -> None:
        ffi, scalars = self.ffi, self.ffi.new(self._doubles, values)
        pointers = [scalars + n for n in range(len(values))]
        views = {
            self._position[name]: np.broadcast_to(array, shape) for name, array in shaped.items()
        }
        if all(view.flags.c_contiguous for view in views.values()):
            views = {n: view.reshape(-1) for n, view in views.items()}
        some = next(iter(views.values()))
        width = len(target) // some.size

        def work(start: int, length: int, index: _arrays.Index) -> None:
            addresses, steps = list(pointers), [0] * len(pointers)
            parts = {n: _arrays.as_doubles(view[index]) for n, view in views.items()}
            for n, (part, step) in parts.items():
                addresses[n], steps[n] = ffi.cast("double *", part.ctypes.data), step
            self._check(function(length, addresses, steps, target + start * width))

        _arrays.in_parallel(work, some.shape, threads)

    def _check(self, status: int) -> None:
        if status > 0:
            rule = "finite and positive" if self.package["positive"][status - 1] else "finite"
            raise InputError(f"{self.names[status - 1]} must be {rule}.")
        if status == _NOT_ASSUMED:
            assumed = " and ".join(self.package["assumed"])
            raise InputError(f"these parameters break the assumption that {assumed}.")
        if status == _NOT_IEEE:
            raise ToolError(
                "the kernels rely on IEEE arithmetic, which a flag in CC or DISPGEN_CFLAGS gives "
                "up as fast-math does. Remove it, or restore the usual rounding mode."
            )
        if status == _OUT_OF_RANGE:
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


class Mirrored(Caller):
    """Changes the sign of every frequency."""

    def __call__(self, name: str, given: dict[str, Any]) -> NDArray[Any]:
        found = super().__call__(name, given)
        return 0 - found if name in ("omega", "space_omega", "exact_omega") else found

    def __reduce__(self) -> tuple[Any, ...]:
        return Mirrored, (self.package,)
