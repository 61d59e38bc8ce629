"""The limit at one set of parameters: from exact arithmetic where that is cheap, else by search."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..._formulas.derivation import Derivation
from ..._language import evaluation
from ..._spectrum.growth import Growth
from ..._spectrum.spectrum import Spectrum
from ..conditions.calm import is_proved_calm
from ..conditions.cells import QUICK
from ..conditions.formula import formula
from ..schur_cohn import is_costly
from .equation import OwnGrowth, own_growth
from .exact import EXACT_DIGITS, exact_limit
from .excess import Excess
from .intervals import rounded
from .search import Limit, PeriodicWaves, periodic_limit

PAST_THE_LIMIT = 1.001  # a step at which the wave that sets a limit has begun to show
SAME_LIMIT = 1e-6  # a search is good to a hundredth of this share


@dataclass(frozen=True)
class Finding:
    """A limit, with what it is a limit for. It `is_exact` unless a search has found it."""

    limit: Limit
    excess: Excess
    own: OwnGrowth
    is_exact: bool

    @property
    def growth(self) -> Growth:
        """How fast the waves grow at its parameters."""
        return self.excess.growth

    @property
    def steps_past_the_limit(self) -> list[float]:
        """Time steps ever nearer above the limit, since larger ones may be stable again."""
        shares = [PAST_THE_LIMIT - 1, SAME_LIMIT, *(SAME_LIMIT / 100.0 ** np.arange(1, 4)).tolist()]
        steps = [self.limit.dt * (1 + share) for share in shares]
        confirmed = self.limit.confirmed_at
        return [*steps, confirmed] if confirmed and confirmed < steps[0] else steps


def find_limit(
    spectrum: Spectrum, given: Mapping[str, float], allowed: float = 0.0, by_formula: bool = True
) -> Finding:
    """For |μ| ≤ 1 + `allowed`. Without `by_formula` it uses no condition, and so can check one."""
    growth = spectrum.growth(evaluation.checked_numbers(spectrum.model, given))
    dt = given.get("dt")
    plain = None
    if not (spectrum.model.pde or allowed):
        # Only a scheme that fails the plain test need be asked whether a source is the cause.
        plain = _plain_limit(Excess(growth), by_formula, dt)
        if plain.limit.dt:
            return plain
    own = growth_of_the_equation(growth, by_formula)
    if own.is_ill_posed and not allowed:
        return Finding(Limit(0.0, []), Excess(growth), own, is_exact=False)
    if not (own.rate or allowed):
        return plain or _plain_limit(Excess(growth), by_formula, dt)
    excess = Excess(growth, allowed, 0.0 if own.is_ill_posed else own.rate)
    return Finding(periodic_limit(excess, dt), excess, own, is_exact=False)


def growth_of_the_equation(growth: Growth, by_formula: bool = True) -> OwnGrowth:
    """None where algebra proves that there is none, and else what numbers show."""
    if by_formula and is_proved_calm(growth.problem.derivation, growth.values):
        return OwnGrowth()
    return own_growth(growth)


def has_exact_route(derivation: Derivation) -> bool:
    """Whether the Schur-Cohn test can be decided for all waves in about a second."""
    return derivation.model.dimensions == 1 and not (derivation.obstacle or is_costly(derivation))


def _plain_limit(excess: Excess, by_formula: bool, dt: float | None) -> Finding:
    """For |μ| ≤ 1: by the exact test, by a proved condition, or else by the search."""
    derivation = excess.growth.problem.derivation
    if has_exact_route(derivation) and derivation.field.polynomial_in_step:
        limit, is_proved = exact_limit(derivation, excess.growth.values)
        if not is_proved:
            searched = periodic_limit(excess, dt)
            limit = searched if searched.dt < limit.dt * (1 - SAME_LIMIT) else limit
        return Finding(limit, excess, OwnGrowth(), is_proved)
    proved = None
    if by_formula and derivation.model.dimensions > 1 and excess.growth.has_step:
        proved = _from_the_condition(excess)
    return Finding(proved or periodic_limit(excess, dt), excess, OwnGrowth(), proved is not None)


def _from_the_condition(excess: Excess) -> Limit | None:
    """A condition leaves out special values, at which larger steps may be stable too.

    Those that it allows are stable there as well, since the roots are continuous. So its bound is
    the limit if a wave grows just past it.
    """
    growth = excess.growth
    derivation = growth.problem.derivation
    bound = formula(derivation, QUICK).largest_step(derivation, growth.values)
    if bound is None or not bound > 0:
        return None
    if bound == math.inf:
        return Limit(bound, [])
    stages = PeriodicWaves(excess)
    growing = stages.growth_at([bound * PAST_THE_LIMIT])
    if growing is None:
        return None
    onset = stages.lowest_onset(growing)
    if not math.isclose(onset.stable, bound, rel_tol=SAME_LIMIT):
        return None
    return Limit(rounded(bound, EXACT_DIGITS), [onset.wave])
