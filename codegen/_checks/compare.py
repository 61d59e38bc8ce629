"""How far two results of a check lie apart, and the error that says so."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._language.evaluation import describe
from ..errors import CheckError

Complexes = NDArray[np.complex128]
_NEGLIGIBLE = 1e-5  # an entry below this share of the largest is judged against that share
_NOTHING = 1e-60  # what is left of a zero in the many digits of a check


@dataclass(frozen=True)
class Pair:
    """One quantity by two routes. `among` is the size of what it stands beside."""

    name: str
    checked: Any
    reference: Any
    among: float = 0.0

    @property
    def mismatch(self) -> float:
        """The worst relative difference of an entry; infinite if one is not finite."""
        checked, reference = np.ravel(doubles(self.checked)), np.ravel(doubles(self.reference))
        if not (np.isfinite(checked).all() and np.isfinite(reference).all()):
            return float("inf")
        sizes = abs(reference)
        floor = max(sizes.max(), self.among * bool(sizes.max() < _NOTHING), _NOTHING)
        return float((abs(checked - reference) / (sizes + _NEGLIGIBLE * floor)).max())

    def error(self, scheme: str, route: str, point: Mapping[str, float]) -> CheckError:
        return CheckError(
            f"{scheme}: {route} gives {self.name} = {_shown(self.reference)}, but dispgen gives "
            f"{_shown(self.checked)}, at {describe(point)}."
        )


def doubles(values: Any) -> Complexes:
    return np.asarray(values, object).astype(complex)


def with_roots(name: str, roots: Complexes, polynomial: Any) -> Pair:
    """Polynomials are compared, since unlike repeated roots they are well conditioned."""
    length = max(len(roots) + 1, len(polynomial))
    one, other = (np.pad(doubles(p), (0, length - len(p))) for p in (np.poly(roots), polynomial))
    return Pair(f"the coefficients of the polynomial of {name}", one, other)


def _shown(values: Any) -> str:
    return " ".join(np.array2string(doubles(values), precision=8, separator=", ").split())
