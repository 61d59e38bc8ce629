"""A stability condition against the limits of `stability`, and its C function against SymPy."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator

import sympy as sp

from codegen._algebra.precise import approximate
from codegen._c.running import compiler
from codegen._formulas.derivation import Derivation
from codegen._formulas.points import usable_points
from codegen._language import evaluation
from codegen._spectrum.protocol import Spectrum
from codegen._studies.conditions.formula import Formula
from codegen._studies.stability.verdict import stability
from codegen.errors import CheckError, InputError

_BESIDE = 1e-5  # the share of a limit at which each side of it is tried
_TOLERANCE = 1e-12


def _points(derivation: Derivation, count: int) -> Iterator[dict[str, float]]:
    """Widely spread, and of either sign where a parameter may have it."""
    model, draw = derivation.model, random.Random(5)
    for n, point in enumerate(itertools.islice(usable_points(derivation, {}, 5), count)):
        moved = dict(point)
        for name in model.parameters if n else ():
            sign = -1 if name not in model.positive and draw.random() < 0.25 else 1
            moved[name] *= sign * math.exp(draw.gauss(0, 1))
        yield moved if evaluation.is_assumed(model, moved) else point


def check_condition(formula: Formula, derivation: Derivation, spectrum: Spectrum) -> None:
    """At seeded points, just inside and just outside the limit. Raises CheckError if one fails.

    The derivation is that of the spectrum, or of its still case.
    """
    condition, fixed = (
        sp.And(*formula.booleans()),
        derivation.model.fixed.keys() & spectrum.model.parameters,
    )
    has_step = derivation.symbol.has_step
    for point in _points(derivation, 2 if spectrum.model.dimensions > 1 else 4 if has_step else 12):
        usual = point.pop("dt")
        try:
            found = stability(spectrum, point | dict.fromkeys(fixed, 0.0))
        except InputError:  # singular or on a kink just there
            continue
        trials = {found.max_dt * (1 - _BESIDE): True, found.max_dt * (1 + _BESIDE): False}
        if not 0 < found.max_dt < math.inf:
            trials = {usual * 1e-9: bool(found.max_dt)} | (
                {usual * 1e3: True} if found.max_dt else {}
            )
        for dt, is_stable in trials.items() if not found.pde_growth_rate else ():
            values = {
                derivation.known[name]: sp.Rational(v) for name, v in {**point, "dt": dt}.items()
            }
            holds = bool(condition.xreplace(values))
            if holds != is_stable and (is_stable or not formula.obstacle):
                raise CheckError(
                    f"{spectrum.model.name}: the condition {condition} is {holds}, but `stability` "
                    f"gives {is_stable}, at {evaluation.describe({**point, 'dt': dt})}."
                )


def max_dt_error(formula: Formula, derivation: Derivation, name: str, source: str) -> float:
    """The worst relative error of the C function. Raises CheckError past the tolerance."""
    model, solved, worst = derivation.model, formula.solved(), 0.0
    assert solved is not None
    arguments = *model.cell_sizes, *model.parameters
    declaration = f"double {name}({', '.join(['double'] * len(arguments))});"
    _, library = compiler.load({"limit.c": "#include <math.h>\n" + source}, declaration, "-O0")
    for point in _points(derivation, 16):
        values = {derivation.known[key]: value for key, value in point.items()}
        wanted = math.inf if solved[0] == sp.oo else _value(solved[0], values)
        if any(approximate(margin, values).real < 0 for margin in solved[1]):
            wanted = 0.0
        found = getattr(library, name)(*map(point.get, arguments))
        error = 0.0 if found == wanted else abs(found / (wanted or 1e-300) - 1)
        if not error <= _TOLERANCE:
            raise CheckError(
                f"{model.name}: {name} gives {found!r}, but SymPy gives {wanted!r}, at "
                f"{evaluation.describe(point)}."
            )
        worst = max(worst, error)
    return worst


def _value(bound: sp.Expr, values: dict[sp.Expr, float]) -> float:
    """A bound that divides by 0 is no bound."""
    parts = bound.args if isinstance(bound, sp.Min) else (bound,)
    fractions = {number: sp.Rational(number) for number in bound.atoms(sp.Float)}
    return min(approximate(part.xreplace(fractions), values).real for part in parts)
