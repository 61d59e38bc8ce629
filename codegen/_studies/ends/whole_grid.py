"""Whether a finite grid is stable, by the eigenvalues of its whole matrix and by its powers."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy.optimize import minimize_scalar

from ..._line import outermost
from ..._line.states import States, Step
from ..._line.weights import LineAt
from ..._spectrum.arrays import Complexes, Reals
from ..._spectrum.validity import Undefined
from ..climbing import axes_and_diagonals
from .look import ROUNDING, Across, Look, Mode, Permitted, allowance

# Up to these sizes all eigenvalues are found: where one set serves every step, and else.
_DENSE_WITH_RAYS = 1200
_DENSE = 420
_NEUTRAL = 1e-7  # of the largest rate: rounding moves a double rate by less
_ROUNDED_RATE = 1e-14  # the same for a simple rate
_GLANCE = 60  # steps that bring out a mode of a large grid roughly
_LONG_RUN = 1500  # and well enough to confirm a limit
_SHIFTS = 4097  # along the way from a frozen root towards 0, among which one is chosen
_LARGE_GROWTH = 1e-2  # with less, only the start of that way is of use
_FOLLOWED = 1e-4  # of a step: over a larger change, a root may move past its neighbours
_DOUBLINGS = 24  # of the number of steps, over which the powers are followed
_CROSSINGS = 4
_SQUARED = 500  # the largest step matrix whose powers are taken by squaring
_TOWARDS_THE_CIRCLE = (0.5, 0.1)  # shares of a frozen growth, at which the resolvent is taken
_SLOW_RATES = 30.0 ** -np.arange(8)  # of the fastest rate: shifts at which slow growth is sought
_TOLD_APART = 1e-2  # of its growth rate: how far from an eigenvalue a shift is put
_SHIFTS_TO_CONFIRM = 3
_CLEAR = 10  # times its error, by which a root must decay for that to be sure
_COMPASS = np.array([1, 1j, -1, -1j])
_OCTAVES_APART = 0.5
_OCTAVES = -np.arange(0, 12, _OCTAVES_APART)  # below π: the tangential angles that may grow
Suggest = Callable[[float], Complexes]  # the roots of the frozen scheme's worst wave, at a step


class WholeGrid(Look):
    """On a large grid only the outermost eigenvalues are found, starting from `suggest`."""

    def __init__(
        self, line: LineAt, suggest: Suggest, allowed: float, permitted: Permitted
    ) -> None:
        super().__init__(line, allowed, permitted)
        self._layout = line.problem.grid()
        self._suggest = suggest
        self._has_rays = line.problem.has_rays
        self._states = lru_cache(maxsize=2)(self._new_states)
        self._all_roots = lru_cache(maxsize=256)(self._new_all_roots)
        most = (_DENSE_WITH_RAYS if self._has_rays else _DENSE) / line.model.dimensions
        self.is_dense = self.states(line.time, self.worst).size <= most
        self._known: dict[Across, list[outermost.Pair]] = {}
        self._is_confirming = False
        self._last_growing = line.time

    def _new_states(self, dt: float, across: Across) -> States:
        """The equations of the whole grid, for one wave across it."""
        return States(self.line.entries(self._layout, dt, across))

    def states(self, dt: float, across: Across) -> States:
        """The matrix of one wave."""
        return self._states(self.line.time if self._has_rays else dt, across)

    def step(self, dt: float, across: Across) -> Step:
        """One step of it."""
        return Step(self.states(dt, across), self.line.integrator, dt / self.line.time)

    def _new_all_roots(self, dt: float, across: Across) -> Complexes:
        """The eigenvalues of the dense matrix."""
        return self._without_rounding(np.linalg.eigvals(self.states(dt, across).dense()) + 0j)

    def _without_rounding(self, roots: Complexes) -> Complexes:
        """A rate that grows by no more than its rounding is neutral, however long the step."""
        if self.line.integrator is None:
            return roots
        is_neutral = (roots.real > 0) & (roots.real < _NEUTRAL * abs(roots).max(initial=1))
        return np.where(is_neutral, 1j * roots.imag, roots)

    def all_roots(self, dt: float, across: Across) -> Complexes:
        """By LAPACK, whatever the size."""
        return self._all_roots(self.line.time if self._has_rays else dt, across)

    def _excess(self, roots: Complexes, dt: float, across: Across, margin: float = 1) -> Reals:
        """By how much the |μ| of each root passes what is allowed."""
        mu = self.line.steps(roots, dt)
        allowed = self.allowance(np.angle(mu), dt, margin)
        if self._permitted.rate:
            plain = self._allowed + allowance(np.angle(mu), dt, Permitted(), margin)
            allowed = plain + (allowed - plain) * self._share_of_the_growth(roots, mu, dt, across)
        return np.nan_to_num(abs(mu) - 1 - allowed, nan=np.inf).max(axis=-1)

    def _share_of_the_growth(
        self, roots: Complexes, mu: Complexes, dt: float, across: Across
    ) -> Reals:
        """Return the share of the permitted growth that each μ of each root may have.

        A mode that the step resolves may have all of it, since a finite step widens the band of
        growing modes. Any other may only continue its own growth.
        """
        if self.line.integrator is None:
            return self._by_rank(roots, dt, across)[:, None]
        z = roots[:, None] * (dt / self.line.time)
        with np.errstate(all="ignore"):
            is_resolved = (abs(z) < 1) & (abs(mu - np.exp(z)) < abs(z) / 2)
        return np.where(is_resolved, 1, np.clip(z.real / (self._permitted.rate * dt), 0, 1))

    def _by_rank(self, roots: Complexes, dt: float, across: Across) -> Reals:
        """A fully discrete scheme may have as many growing modes as its small steps account for."""
        if not self.is_dense:
            return np.ones(len(roots))
        small = self._permitted.small_step
        exponents = self._exponents(self.all_roots(small, across), small)
        with np.errstate(invalid="ignore"):
            is_nearly_neutral = -exponents.real < exponents.imag**2 * dt
            is_resolved = abs(exponents) * dt < 1
            count = ((exponents.real * small > ROUNDING) | (is_nearly_neutral & is_resolved)).sum()
        return 1.0 * (np.argsort(np.argsort(-abs(roots))) < count)

    def _sizes(self, dt: float, roots: Complexes) -> Reals:
        """The largest |μ| of each root."""
        return abs(self.line.steps(roots + 0j, dt)).max(axis=-1)

    def anywhere(self, dt: float, nearby: bool = False, margin: float = 1) -> bool:
        """The look that confirms a limit gets the long run."""
        self._is_confirming = nearby
        return super().anywhere(dt, nearby, margin)

    def grows(self, dt: float, across: Across, margin: float, is_thorough: bool) -> bool:
        """Whether an eigenvalue of that wave is outside what is allowed."""
        return bool(
            (self._excess(self._roots(dt, across, is_thorough), dt, across, margin) > 0).any()
        )

    def _roots(self, dt: float, across: Across, is_thorough: bool) -> Complexes:
        """All those of a small grid, and the outermost of a large one.

        With rays, every root that was ever found is still one. Else the last that grew is a start.
        """
        if self.is_dense:
            return self.all_roots(dt, across)
        known = self._known.setdefault(across, [])
        followed = [] if self._has_rays else known
        pairs = [self._closed_in(dt, across, pair.root, pair.vector) for pair in followed]
        has_moved = bool(pairs) and abs(dt / self._last_growing - 1) > _FOLLOWED
        is_lost = has_moved and self._excess(np.array([pairs[0].root]), dt, across)[0] <= 0
        if is_thorough or is_lost:
            starts = self._fresh_starts(dt, across, self._is_confirming and is_thorough)
            pairs += [self._closed_in(dt, across, *start, is_thorough) for start in starts]
        if self._has_rays:
            known += pairs
            pairs = known
        roots = np.array([pair.root for pair in pairs], complex)
        if not self._has_rays:
            for place in np.flatnonzero(self._excess(roots, dt, across) > 0):
                known[:] = [pairs[place]]
                self._last_growing = dt
        return self._without_rounding(roots)

    def _fresh_starts(
        self, dt: float, across: Across, is_long: bool
    ) -> list[tuple[complex, Complexes]]:
        """The mode that a run brings out; after a long one, also the frozen scheme's worst root."""
        score = partial(self._sizes, dt)
        rough = outermost.brought_out(
            self.step(dt, across), _LONG_RUN if is_long else _GLANCE, score
        )
        starts = [(rough.root, rough.vector)]
        if is_long and len(suggested := self._suggest(dt)):
            starts.append((complex(suggested[score(suggested).argmax()]), rough.vector))
        return starts

    def _closed_in(
        self, dt: float, across: Across, root: complex, vector: Complexes, is_thorough: bool = True
    ) -> outermost.Pair:
        """The eigenvalue near a start. Within its error, the least growth is all that is sure."""
        score = partial(self._sizes, dt)

        def is_harmless(pair: outermost.Pair) -> bool:
            """With rays, a root is kept for every other step, so it needs all its digits."""
            excess = self._excess(pair.root + _CLEAR * pair.error * _COMPASS, dt, across)
            is_unclear = (
                not is_thorough and excess.min() < 0 and pair.error < _LARGE_GROWTH / _CLEAR
            )
            return not self._has_rays and bool(excess.max() < -ROUNDING or is_unclear)

        pair = outermost.closed_in(self.states(dt, across), root, vector, score, is_harmless)
        nearby = pair.root + pair.error * _COMPASS
        return pair._replace(root=complex(nearby[score(nearby).argmin()]))

    def _exponents(self, roots: Complexes, dt: float) -> Complexes:
        """Return the λ of each root, for which its mode is exp(λt)."""
        if self.line.integrator is not None:
            return roots / self.line.time
        with np.errstate(divide="ignore"):
            return np.log(roots + 0j) / dt

    def _root_of(self, exponent: complex, dt: float) -> complex:
        if self.line.integrator is not None:
            return exponent * self.line.time
        return complex(np.exp(exponent * dt))

    def sample_fastest_wave(self, dt: float) -> None:
        """Add the tangential wave that grows fastest, which may be none of the samples."""
        if not (self.is_dense and self.worst):
            return

        def decay(octave: float, direction: Reals) -> float:
            roots = self.all_roots(dt, tuple((np.pi * 2.0**octave * direction).tolist()))
            return -float(self._exponents(roots, dt).real.max())

        directions = axes_and_diagonals(len(self.worst), not self.line.problem.is_real)
        for direction in directions / abs(directions).max(axis=1, keepdims=True):
            best = _OCTAVES[np.argmin([decay(octave, direction) for octave in _OCTAVES])]
            bounds = best - _OCTAVES_APART, min(best + _OCTAVES_APART, 0)
            options = {"xatol": _TOLD_APART**2}
            peak = minimize_scalar(decay, None, bounds, (direction,), "bounded", options=options)
            if peak.fun < 0:
                self.waves.append(tuple((np.pi * 2.0**peak.x * direction).tolist()))

    def growing_rates(self, dt: float, across: Across) -> list[complex]:
        """A large grid is probed along the real axis, where sources put their slow modes."""
        if self.is_dense:
            roots = self.all_roots(dt, across)
        else:
            roots = self._roots(dt, across, is_thorough=True)
        if self.line.integrator is None:
            roots = roots[(roots.real > 0) & (abs(roots) > 1 + ROUNDING)]
        rates = self._exponents(roots, dt).tolist()
        if not self.is_dense and not any(across):
            rates += [self.rate_near(s, dt, across) + 0j for s in _SLOW_RATES / self.line.time]
        return [rate for rate in rates if rate.real > 0]

    def rate_near(self, guess: complex, dt: float, across: Across) -> float:
        """By shift and invert from just beyond the guess, and again from beyond what that gives."""
        states = self.states(dt, across)
        for _ in range(_SHIFTS_TO_CONFIRM):
            shift = self._root_of(guess + _TOLD_APART * guess.real, dt)
            pair = outermost.nearest(states, shift)
            guess, moved = self._exponents(pair.root + np.array([0, pair.error]), dt).tolist()
            if not _TOLD_APART * guess.real > _ROUNDED_RATE / self.line.time:
                break
            if abs(moved - guess) < _TOLD_APART**3 * guess.real:
                return float(guess.real)
        return 0.0

    def fastest(self, dt: float) -> outermost.Pair:
        """The root of the worst wave that most exceeds what it may, with its vector."""
        roots = self._roots(dt, self.worst, is_thorough=True)
        root = complex(roots[self._excess(roots, dt, self.worst).argmax()])
        states = self.states(dt, self.worst)
        vector: Complexes = outermost.any_state(states.size)
        resolvent = states.resolvent(root + _NEUTRAL * (abs(root) or 1) * (1 + 1j) / 100)
        for _ in range(3):  # inverse iteration
            with np.errstate(all="ignore"):
                later = resolvent(vector)
                later = later / later[abs(later).argmax()]
            vector = later if np.isfinite(later).all() else vector
        return outermost.Pair(root, 0.0, vector)

    def mode(self, dt: float) -> Mode | None:
        """With the strongest wave in it, and the point at which it is largest."""
        root, _, vector = self.fastest(dt)
        roots = self.all_roots(dt, self.worst) if self.is_dense else np.array([root])
        if not self._excess(roots, dt, self.worst).max() > 0:
            return None
        mu = max(self.line.steps(np.array([root]), dt)[0].tolist(), key=abs)
        positions, shape = self.shape(dt, vector)
        waves = abs(np.fft.fft(shape, 2 * len(shape)))
        kappa = complex(np.exp(1j * np.pi * waves.argmax() / len(shape)))
        return Mode(dt, mu, self.worst, kappa, float(positions[abs(shape).argmax()]))

    def shape(self, dt: float, vector: Complexes) -> tuple[Reals, Complexes]:
        """The points and the values of the function in which a balanced state is largest."""
        states = self.states(dt, self.worst)
        peak = abs(vector).argmax()
        functions = self._layout.functions[states.values]
        is_own = (functions == functions[peak]) & (states.ages == states.ages[peak])
        return self._layout.positions[states.values[is_own]], vector[is_own]

    def transient(self, dt: float, across: Across) -> float:
        """How much the powers of a step grow on the way, in the maximum norm: at least this."""
        if not self.is_dense:
            return self._kreiss_bound(dt, across)
        step = self.step(dt, across)
        own = max(1.0, float(self._sizes(dt, self.all_roots(dt, across)).max()))
        if step.size > _SQUARED:
            return _growth_in_a_run(step, own)
        power = step(np.eye(step.size))
        power /= own  # what the equation itself gains is no transient
        sizes = []
        for _ in range(_DOUBLINGS):
            sizes.append(float(abs(power).sum(axis=1).max()))
            if not np.finfo(float).eps < sizes[-1] < 1 / np.finfo(float).eps:
                return max(1.0, *sizes)
            power = power @ power
        # Nor is a drift in proportion to time, as that of a string with two free ends.
        drift = sizes[-1] * 2.0 ** np.arange(1 - _DOUBLINGS, 1)
        return max(1.0, float((sizes / (1 + drift)).max()))

    def _kreiss_bound(self, dt: float, across: Across) -> float:
        """The powers reach (|μ| - 1) times the resolvent at μ. It is largest inside the symbol."""
        roots = self._suggest(dt)
        states = self.states(dt, across)
        largest = 1.0
        if not len(roots) or (sizes := self._sizes(dt, roots)).max() <= 1:
            return largest
        root = complex(roots[sizes.argmax()])
        growth = sizes.max() - 1
        if growth > _LARGE_GROWTH:
            shrunk = root * np.linspace(1, 0, _SHIFTS)[:-1]
        else:
            shrunk = root * (1 - growth * np.linspace(0, 4, _SHIFTS))
        for share in _TOWARDS_THE_CIRCLE:
            shift = complex(shrunk[abs(self._sizes(dt, shrunk) - 1 - share * growth).argmin()])
            vector: Complexes = outermost.any_state(states.size)
            try:
                with np.errstate(all="ignore"):
                    gain = abs(states.resolvent(shift)(vector)).max() / abs(vector).max()
            except Undefined:
                return np.inf
            distance = abs(shift) * share * growth / (1 + growth)
            largest = max(largest, float(np.nan_to_num(gain, nan=np.inf)) * distance)
        return largest


def _growth_in_a_run(step: Step, own: float) -> float:
    """Return how much random data grow in a few crossings of the grid, beyond its `own` |μ|."""
    state: Complexes = outermost.any_state(step.size)
    state /= abs(state).max()
    largest = 1.0
    for _ in range(_CROSSINGS * step.states.size):
        state = step(state) / own
        largest = max(largest, float(abs(state).max()))
        if largest > 1 / np.finfo(float).eps:
            break
    return largest
