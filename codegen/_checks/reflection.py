"""The closed form of a reflection, and its C function, against the waves of the half line."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Mapping

from .._c.running import compiler
from .._formulas.points import usable_points
from .._language.evaluation import describe
from .._line.problem import LineProblem
from .._spectrum.validity import Undefined
from .._studies.ends.reflection import End
from ..errors import CheckError

_POINTS = 12
_TOLERANCE = 1e-9  # of the incident wave; the half line is solved in doubles
_SMALLER = 8  # times the drawn step, so that the interior is stable


def _references(problem: LineProblem, end: str) -> Iterator[tuple[dict[str, float], complex]]:
    model, draw = problem.model, random.Random(3)
    points = usable_points(problem.frozen.derivation, {}, 3)
    for values in itertools.islice(points, _POINTS):
        values["dt"] /= _SMALLER
        sizes = zip(model.wavenumbers, model.cell_sizes, strict=True)
        k = {name: draw.choice((-1, 1)) * draw.uniform(0.2, 1.2) / values[d] for name, d in sizes}
        try:
            at_the_end = End(problem, values, end)
            (wave,) = at_the_end.waves(at_the_end.incident(k))
        except (Undefined, ValueError):
            continue
        yield values | k, wave.coefficient


def c_error(problem: LineProblem, end: str, name: str, files: Mapping[str, str]) -> float:
    """The worst error of a function in these C files. Raises CheckError past the tolerance."""
    model, errors = problem.model, []
    arguments = *model.arguments, *model.parameters
    declaration = f"int {name}({'double, ' * len(arguments)}double *);"
    ffi, library = compiler.load(files, declaration, "-O0")
    for point, wanted in _references(problem, end):
        out = ffi.new("double[2]")
        getattr(library, name)(*map(point.get, arguments), out)
        errors.append(abs(complex(*out) - wanted) / max(1, abs(wanted)))
        if not errors[-1] <= _TOLERANCE:
            raise CheckError(
                f"{model.name}: {name} gives {complex(*out)!r}, but the half line gives "
                f"{wanted!r}, at {describe(point)}."
            )
    if not errors:
        raise CheckError(f"{model.name}: no wave was found with which to check {name}.")
    return max(errors)
