"""The plain C functions of one point, compiled with nothing else of their file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._c.running import compiler
from .._c.running.statuses import OUT_OF_RANGE


class OnePointForms:
    def __init__(self, package: Mapping[str, Any], source: str) -> None:
        self._package, self._zeros = package, package["zero_when_still"]
        count = len(package["arguments"])
        declarations = [
            f"int {kernel['point_name']}({'double, ' * (count - absent)}double *);"
            for variant, absent in (("general", 0), ("still", len(self._zeros)))
            for kernel in package[variant].values()
            if kernel["closed"]
        ]
        # Each is called a few dozen times, which would not repay the optimiser.
        if declarations:
            self._ffi, self._library = compiler.load(
                {"points.c": source}, "".join(declarations), "-O0"
            )

    def __call__(self, point: Mapping[str, float]) -> dict[str, list[complex]]:
        """The results by kernel, of those that take this point."""
        package, found = self._package, {}
        for name, kernel in package["general"].items():
            values = {argument: point[argument] for argument in package["arguments"]}
            if name in package["still"] and not any(point[zero] for zero in self._zeros):
                kernel = package["still"][name]
                values = {n: value for n, value in values.items() if n not in self._zeros}
            if kernel["closed"]:
                out = np.empty(kernel["shape"], complex if kernel["complex"] else float).ravel()
                function = getattr(self._library, kernel["point_name"])
                status = function(*values.values(), self._ffi.from_buffer("double[]", out))
                if name.endswith("omega") and package["sign"] < 0:  # the checks work in ωt + kx
                    out = 0 - out
                if status != OUT_OF_RANGE:
                    found[name] = (out + (np.nan if status else 0)).tolist()
        return found
