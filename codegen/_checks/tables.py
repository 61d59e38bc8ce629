"""The kernels that the generated C works out from tables, with their own estimates of error."""

from __future__ import annotations

import weakref
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._c.running import compiler
from .._c.running.runtime import kernel_library
from .._c.running.statuses import OUT_OF_RANGE, check_runtime


class Estimated(NamedTuple):
    """The results of one kernel at one point."""

    values: list[complex]
    errors: list[float]


class TableForms:
    """The tables are compiled as they are printed, and the runtime that Python has runs them."""

    def __init__(self, package: Mapping[str, Any], source: str) -> None:
        self._package = package
        if not package["tabled"]:
            return
        self._ffi, self._runtime = ffi, runtime = kernel_library()
        _, self._tables = compiler.load(
            {"tables.c": source}, "void *dg_table_kernel_at(int);", "-O0"
        )
        scheme = ffi.cast("dg_table_kernel *", self._tables.dg_table_kernel_at(0)).scheme
        if not (workspace := runtime.dg_open(scheme, False)):
            raise MemoryError
        self._workspace = workspace
        weakref.finalize(self, runtime.dg_close, workspace).atexit = False

    def __call__(self, point: Mapping[str, float]) -> dict[str, Estimated]:
        """By kernel, of those that take this point. ω is as in exp(i(ωt + kx))."""
        found = {}
        for number, (name, kernel) in enumerate(self._package["tabled"].items()):
            values, errors = np.zeros((2, kernel["width"]))
            status = self._run(number, point, values, errors)
            check_runtime(status)
            if kernel["complex"]:
                values, errors = values.view(complex), errors[::2]
            if name.endswith("omega") and self._package["sign"] < 0:
                values = 0 - values
            if status != OUT_OF_RANGE:
                found[name] = Estimated(
                    (values + (np.nan if status else 0)).tolist(), errors.tolist()
                )
        return found

    def _run(self, number: int, point: Mapping[str, float], *outputs: Any) -> int:
        ffi, names = self._ffi, self._package["arguments"]
        arguments = ffi.new("double[]", [point[name] for name in names])
        addresses, steps = [arguments + n for n in range(len(names))], [0] * len(names)
        kernel = self._tables.dg_table_kernel_at(number)
        buffers = (ffi.from_buffer("double[]", output) for output in outputs)
        return int(self._runtime.dg_run(self._workspace, kernel, 1, addresses, steps, *buffers))
