"""All the waves of a grid, for the figures about stability. None of them may hide a growth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._locks import cached_property
from .._spectrum.arrays import Complexes, Reals
from .._spectrum.growth import Growth
from .._studies.climbing import tensor
from .._studies.stability.survey import SMALL_MATRIX
from .._studies.stability.witness import Fastest, fastest_growth
from .data import Curve, Subject
from .lettering import lettered

_SHELLS = {2: 32, 3: 16}  # boxes about k = 0, by the number of axes
_POINTS_ON_A_SIDE = {2: 17, 3: 5}  # of a shell
_SHELLS_OF_A_LARGE_ONE = 8
_PLAIN_GROWTH = 0.01  # a smaller one needs its own digits
_ALIKE = 3  # decimals; dots that agree this far cannot be told apart


@dataclass(frozen=True)
class AllWaves:
    """At the step of a subject. Samples may miss a growth, so a search adds the fastest wave."""

    subject: Subject

    @cached_property
    def _dt(self) -> float:
        return float(self.subject.values()["dt"])

    @cached_property
    def _growth(self) -> Growth:
        model, values = self.subject.model, self.subject.values()
        kept = {name: value for name, value in values.items() if name not in model.wavenumbers}
        return self.subject.spectrum.growth(kept)

    @cached_property
    def fastest(self) -> Fastest:
        """Its wave is None if none grows."""
        return fastest_growth(self._growth, self._dt)

    @property
    def fastest_kdx(self) -> Reals | None:
        """The kΔx of the Fourier mode that grows fastest, if any grows."""
        wave = self.fastest.wave
        return None if wave is None else self._growth.domain.kdx(wave)

    @property
    def remarks(self) -> tuple[str, ...]:
        """That the step grows, which may be too faint to see."""
        if self.fastest_kdx is None:
            return ()
        excess = np.expm1(self.fastest.rate * self._dt)
        size = f"{1 + excess:.4g}"
        if excess < _PLAIN_GROWTH:
            mantissa, _, exponent = f"{excess:.2e}".partition("e")
            size = rf"1 + {mantissa} \times 10^{{{int(exponent)}}}"
        angles = ", ".join(f"{angle:.3g}" for angle in self.fastest_kdx)
        where = f"the angles $({angles})$" if "," in angles else f"$@k @dx = {angles}$"
        words = lettered([self.subject], f"with $|@mu| = {size}$ at {where}")
        return (f"A wave of {self.subject.caption_name} grows, {words}",)

    def radii(self, angles: Reals) -> Reals:
        """Return the largest |μ| at some phase angles. Rounding error counts as no growth."""
        roots, low, high = self._growth.in_doubles(angles, self._dt)
        is_rounding = (low <= 0) & (high >= 0)
        return np.where(is_rounding, np.minimum(abs(roots), 1), abs(roots)).max(axis=1)

    def envelope(self, through: Reals) -> tuple[Reals, Reals]:
        """Shares of the box, and the largest |μ| on the surface of a box of each of those sizes.

        `through` is a kΔx on the surface of the whole box, whose ray must be among the samples.
        """
        shares = self._shells
        surface = np.vstack([self._growth.domain.angles(through), self._surface])
        if (wave := self.fastest.wave) is not None and wave.any():
            shares = np.union1d(shares, abs(wave).max() / np.pi)
            surface = np.vstack([surface, wave / abs(wave).max() * np.pi])
        waves = (shares[:, None, None] * surface).reshape(-1, surface.shape[1])
        return shares, np.fmax.reduce(self.radii(waves).reshape(len(shares), -1), axis=1)

    def dots(self, view: str) -> list[Curve]:
        """In the plane of μ, or for "space" of -Δtλ. On one axis the curves are all the waves."""
        curves = []
        if self._growth.domain.axes > 1:
            waves = (self._shells[:, None, None] * self._surface).reshape(-1, len(self._surface[0]))
            roots = self._roots(view, waves).ravel()
            roots = roots[np.isfinite(roots)]
            roots = roots[np.unique(roots.round(_ALIKE), return_index=True)[1]]
            curves.append(self._curve("all waves", roots.real, roots.imag, "dots"))
        if (wave := self.fastest.wave) is not None:
            root = self._fastest_root(view, wave)
            curves.append(self.mark(root.real, root.imag))
        return curves

    def mark(self, x: Reals, y: Reals) -> Curve:
        """At the wave that grows fastest."""
        return self._curve("fastest growth", x, y, "mark")

    def _curve(self, label: str, x: Reals, y: Reals, style: str) -> Curve:
        return Curve(f"{self.subject.name}, {label}", label, x, y, style)

    def _roots(self, view: str, waves: Reals) -> Complexes:
        if view == "space":
            return self._growth.rates_in_doubles(view, waves).roots * self._dt
        return self._growth.in_doubles(waves, self._dt).roots

    def _fastest_root(self, view: str, wave: Reals) -> Complexes:
        """The largest μ of a wave, or the -Δtλ that the integrator amplifies most."""
        roots = self._roots(view, wave[None])[0]
        if view == "space":
            return roots[[self._growth.amplifications(roots).argmax()]]
        return roots[:1]

    @property
    def _shells(self) -> Reals:
        is_small = self._growth.problem.scheme.size <= SMALL_MATRIX
        count = _SHELLS[self._growth.domain.axes] if is_small else _SHELLS_OF_A_LARGE_ONE
        return np.linspace(0, 1, count + 1)

    @cached_property
    def _surface(self) -> Reals:
        """Waves on that of the whole box."""
        axes = self._growth.domain.axes
        waves = tensor([np.linspace(-np.pi, np.pi, _POINTS_ON_A_SIDE[axes])] * axes)
        return waves[abs(waves).max(axis=1) == np.pi]
