"""A stability condition against the limits of `stability`, and its C function against SymPy."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator, Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from .._c.running import compiler
from .._formulas.derivation import Derivation
from .._formulas.points import is_usable, usable_points
from .._language import evaluation
from .._spectrum.spectrum import Spectrum
from .._studies.conditions.formula import Formula
from .._studies.stability.equation import grows_on_some_grid
from .._studies.stability.limits import Finding, find_limit
from .._studies.stability.witness import find_witness
from ..errors import CheckError

_BESIDE = 1e-5  # the share of a limit at which each side of it is tried
_FAR = 1e9  # times a time scale, or as small a share: a step that stands for 0 or for infinity
_TOLERANCE = 1e-12  # of the C function, which only rounds
_DRAWN = 32  # points, of which the first few are tried, and one of each other kind


def seeded_points(derivation: Derivation) -> Iterator[dict[str, float]]:
    """Widely spread, and of either sign where a parameter may have it."""
    model, draw = derivation.model, random.Random(5)
    for n, point in enumerate(itertools.islice(usable_points(derivation, {}, 5), _DRAWN)):
        moved = dict(point)
        for name in model.parameters if n else ():
            sign = -1 if name not in model.positive and draw.random() < 0.25 else 1
            moved[name] *= sign * math.exp(draw.gauss(0, 1))
        yield moved if is_usable(derivation, moved) else point


def check_condition(formula: Formula, derivation: Derivation, spectrum: Spectrum) -> None:
    """At seeded points, just inside and just outside the limit. Raises CheckError if one fails.

    Among them is one of each kind that the condition tells apart: with small steps stable or not,
    and with the equation growing or not. The derivation is the spectrum's, or its still case.
    """
    condition, model = sp.And(*formula.booleans()), spectrum.model
    zeros = dict.fromkeys(derivation.model.fixed.keys() & model.parameters, 0.0)
    least = 2 if model.dimensions > 1 else 4 if derivation.symbol.has_step else 12
    kinds = set()
    for n, point in enumerate(seeded_points(derivation)):
        small = point.pop("dt") / _FAR
        is_calm = holds(formula.scope, derivation, point)
        kind = is_calm, holds(condition, derivation, point | {"dt": small})
        if n >= least and kind in kinds:
            continue
        kinds.add(kind)
        finding = find_limit(spectrum, point | zeros, by_formula=False)
        if not is_calm:
            _check_left_out(formula, finding, point)
            continue
        if finding.own.rate or finding.own.is_ill_posed:
            if not formula.is_scope_known:
                continue
            raise _mismatch(spectrum, "takes the equation as calm, but that grows", point)
        for dt, is_stable in _trials(finding):
            is_allowed = holds(condition, derivation, point | {"dt": dt})
            if is_allowed != is_stable and (is_stable or not formula.obstacle):
                fault = f"{condition} is {is_allowed}, but `stability` gives {is_stable}"
                raise _mismatch(spectrum, fault, point | {"dt": dt})


def _trials(finding: Finding) -> list[tuple[float, bool]]:
    """Steps, and whether each is stable."""
    limit, times = finding.limit.dt, finding.growth.times
    if 0 < limit < math.inf:
        # A resonance may be over again at the first of these steps.
        steps = [limit * (1 + _BESIDE), *finding.steps_past_the_limit]
        growing = (dt for dt in steps if find_witness(finding.excess, [dt], finding.limit.waves))
        return [(limit * (1 - _BESIDE), True), (next(growing, steps[0]), False)]
    return [(times[0] / _FAR, bool(limit)), *([(times[-1] * _FAR, True)] if limit else [])]


def _check_left_out(formula: Formula, finding: Finding, point: Mapping[str, float]) -> None:
    """The pde must then grow, though perhaps only in waves that are too short for this grid."""
    growth = finding.growth
    if finding.own.rate or finding.own.is_ill_posed or grows_on_some_grid(growth):
        return
    name = growth.problem.model.name
    raise CheckError(
        f"{name}: the condition leaves out all but {formula.scope}, but the equation does not "
        f"grow at {evaluation.describe(point)}."
    )


def holds(condition: Boolean, derivation: Derivation, point: Mapping[str, float]) -> bool:
    """At one point, in exact arithmetic."""
    # SymPy would convert a float at mpmath's precision, which is the user's to set.
    values = {
        derivation.known[n]: sp.Rational(*float(v).as_integer_ratio()) for n, v in point.items()
    }
    return bool(condition.xreplace(values))


def _mismatch(spectrum: Spectrum, fault: str, point: Mapping[str, float]) -> CheckError:
    where = evaluation.describe(point)
    return CheckError(f"{spectrum.model.name}: the condition {fault}, at {where}.")


def max_dt_error(formula: Formula, derivation: Derivation, name: str, source: str) -> float:
    """The worst relative error of the C function. Raises CheckError past the tolerance."""
    model, worst = derivation.model, 0.0
    arguments = *model.cell_sizes, *model.parameters
    declaration = f"double {name}({', '.join(['double'] * len(arguments))});"
    _, library = compiler.load({"limit.c": "#include <math.h>\n" + source}, declaration, "-O0")
    for point in seeded_points(derivation):
        wanted = formula.largest_step(derivation, point)
        assert wanted is not None
        found = getattr(library, name)(*map(point.get, arguments))
        if found == wanted or (math.isnan(found) and math.isnan(wanted)):
            continue
        error = abs(found / wanted - 1) if wanted else math.inf
        if not error <= _TOLERANCE:
            raise CheckError(
                f"{model.name}: {name} gives {found!r}, but SymPy gives {wanted!r}, at "
                f"{evaluation.describe(point)}."
            )
        worst = max(worst, error)
    return worst
