"""The limit and the growth at each point of parameter space, on several axes."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from codegen import _progress
from codegen._language.axes import with_cell_sizes
from codegen._spectrum.engines import NumericSpectrum
from codegen._spectrum.protocol import Spectrum
from codegen._studies.climbing import climb
from codegen._studies.stability.box import BESIDE, Box
from codegen._studies.stability.exact import Limit
from codegen._studies.stability.moduli import Moduli
from codegen._studies.stability.points import Points
from codegen._studies.stability.search import Reals, Rows
from codegen._studies.stability.sources import pde_rates


def points_of(spectrum: Spectrum, values: Mapping[str, Reals]) -> Points:
    return (Points if spectrum.model.dimensions == 1 else BoxPoints)(spectrum, values)


class BoxPoints(Points):
    """An angle is a vector here, on the last axis."""

    def __init__(self, spectrum: Spectrum, values: Mapping[str, Reals]) -> None:
        super().__init__(spectrum, values)
        self.method, self.angle_shape = "numeric", (spectrum.model.dimensions,)

    def _box(self, row: int, allowed: float = 0.0) -> Box:
        assert isinstance(self.spectrum, NumericSpectrum)
        return Box(self.spectrum, self._at(row), allowed)

    def _pde_rates(self) -> Reals:
        def fastest(moduli: Moduli) -> float:
            def rates(angles: Reals) -> Reals:
                return pde_rates(moduli, angles.clip(-np.pi, np.pi)).max(axis=1)

            found = rates(moduli.angles)
            top = moduli.angles[[found.argmax()]]
            return climb(rates, top, np.pi / 16, 1e-5)[0] if found.max() > 0 else 0.0

        return np.array([fastest(Moduli(self.spectrum, self._at(n))) for n in range(self.count)])

    def growth(self, dt: Reals) -> tuple[Reals, Reals]:
        rows = _progress.counted("growth rates", range(self.count))
        excess, angles = zip(*(self._box(row).worst(float(dt[row])) for row in rows), strict=True)
        return np.log1p(np.maximum(excess, 0)) / dt, np.array(angles)

    def dampings(self, rows: Rows, angles: Reals, dt: Reals) -> Reals:
        model = self.spectrum.model
        given = {name: v[rows] for name, v in {**self.values, "dt": dt}.items()}
        given = with_cell_sizes(model.dimensions, given)
        angles = np.where(angles.any(axis=1, keepdims=True), angles, BESIDE)
        axes = zip(model.wavenumbers, model.cell_sizes, angles.T, strict=True)
        waves = {k: angle / given[size] for k, size, angle in axes}
        return np.nan_to_num(self.kernel.damping(**waves, **given), nan=np.inf)

    def _searched_limit(self, row: int) -> Limit:
        return self._box(row).limit()

    def reported(self, angles: Reals) -> tuple[Reals, Reals | None]:
        corners = np.round(angles / np.pi) * np.pi
        distances = np.linalg.norm(angles - corners, axis=1, keepdims=True)
        is_beside = abs(distances - BESIDE) < 1e-9
        towards = np.where(is_beside, (angles - corners) / BESIDE, np.nan).round(4) + 0.0
        return np.where(is_beside | (angles == corners), abs(corners), angles) + 0.0, towards
