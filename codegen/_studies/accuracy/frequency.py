"""The series of ω - ω_exact in Δx and Δt, and the orders that follow."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from ..._algebra.axes import DT, DX
from ..._algebra.extension import Algebraic, Extension
from ..._algebra.rational import Rational, horner
from ..._algebra.series import Series, leading
from ..._algebra.tidy import tidy
from ..._formulas.branches import Branch, at_defaults, rising
from ..._formulas.derivation import Derivation
from ..._locks import cached_property
from ...errors import InputError
from .measured import Orders
from .modified import Counts, by_derivatives, derivative_name
from .perturbation import root_series, shifted
from .taylor import misses_its_limit

Powers = tuple[int, int]  # of Δx and of Δt
_LENGTHS = (4, 8, 14, 22, 34)  # of series, tried in turn until an error turns up
_SLOWER_STEPS = (2, 3, 4)  # powers of Δx for Δt, for a scheme such as Du Fort-Frankel
_LONG_FRACTION = 1000  # one with a larger denominator reads better as a decimal


@dataclass(frozen=True)
class BranchError:
    """The terms of ω - ω_exact for one exact root, by their powers of Δx and Δt."""

    branch: Branch
    terms: dict[Powers, Algebraic]


class Accuracy:
    """Δt shrinks like Δx^step_power: as asked, unless the scheme is consistent only otherwise."""

    def __init__(self, derivation: Derivation, step_power: int = 1) -> None:
        assert derivation.exact is not None
        self.derivation = derivation
        self.exact = derivation.exact
        self.step_power = 1
        self.fault = ""
        if not self._integrator_is_consistent():
            self.fault = "the integrator: its weights do not add up to one step"
            self.step_power = 0
        elif self._homes(1) is None:
            self.fault = self._describe_fault()
            higher = _SLOWER_STEPS if derivation.model.discrete else ()
            self.step_power = next((p for p in higher if self._homes(p) is not None), 0)
            if self.step_power:
                self.fault += f"; it is consistent only if dt shrinks like dx^{self.step_power}"
        elif step_power > 1 and self._homes(step_power) is not None:
            self.step_power = step_power

    def _expanded(self, step_power: int, count: int) -> list[list[Rational]]:
        """Each factor of the relation as a series of polynomials in y = ω."""
        derivation = self.derivation
        field = self.derivation.field
        if derivation.stepper:
            polys = [horner(factor, field.gen("y")) for factor in derivation.space.factors]
        else:
            polys = [horner(factor, field.gen("x")) for factor in derivation.full.factors]
        expanded = leading(
            polys, {"dx": 1, "dt": step_power}, count, frequency=not derivation.stepper
        )
        return [series.terms for _, series in expanded]

    def _homes(
        self, step_power: int, count: int = 1
    ) -> list[tuple[Extension, list[Rational]]] | None:
        """For each exact factor, the scheme's factor that tends to it."""
        expanded = self._expanded(step_power, count)
        field = expanded[0][0].field
        homes = []
        for n, factor in enumerate(self.exact.factors):
            extension = Extension([field.adopt(part) for part in factor])
            matches = [
                terms for terms in expanded for _ in range(_multiplicity(terms[0], extension))
            ]
            repeats = self.exact.factors[:n].count(factor)
            if repeats >= len(matches):
                return None
            homes.append((extension, matches[repeats]))
        return homes

    def _time_terms(self, count: int) -> list[Rational]:
        """The integrator's relation for dq/dt = ik q, so that k stands in for the frequency."""
        field = self.derivation.field
        stepper = self.derivation.stepper
        assert stepper is not None
        poly = stepper.polynomial(field.gen("x"), field(sp.I * DT) * field.gen("k")).numerator
        ((_, series),) = leading([poly], {"dt": 1}, count, frequency=True)
        return series.terms

    @cached_property
    def _unit_frequency(self) -> Extension:
        """The root ω = k, at which an integrator's own error is taken."""
        return Extension([-self.derivation.field.gen("k"), self.derivation.field(1)])

    def _integrator_is_consistent(self) -> bool:
        """Whether just one of its roots tends to the exact frequency."""
        stepper = self.derivation.stepper
        return not stepper or _multiplicity(self._time_terms(1)[0], self._unit_frequency) == 1

    def _describe_fault(self) -> str:
        """Name a term that misses its exact value if there is one, and say what that does."""
        effect = self._fault_in_the_limit()
        for name, wanted in self.derivation.exact_terms.items():
            with suppress(InputError):  # a term with no series says so in its own row
                if misses_its_limit(self.derivation, name):
                    return f"the term {name}, which does not tend to {wanted}, and so {effect}"
        return effect

    def _fault_in_the_limit(self) -> str:
        """How the equation that the scheme tends to differs from the pde."""
        limit = [terms[0] for terms in self._expanded(1, 1)]
        field = limit[0].field
        product = field(1)
        for poly in limit:
            product = (product * poly).reduced()
        wanted = field.adopt(horner(self.exact.multiplied_out(), self.derivation.field.gen("y")))
        return _differences(product, wanted)

    def _checked_homes(self, count: int) -> list[tuple[Extension, list[Rational]]]:
        """As `_homes`. Raises InputError unless each exact root is a simple root of its home."""
        homes = self._homes(self.step_power, count) if self.step_power else None
        if homes is None:
            raise InputError(f"the scheme is inconsistent with its pde. At fault is {self.fault}.")
        if any(_multiplicity(terms[0], extension) > 1 for extension, terms in homes):
            raise InputError(
                "the scheme couples modes that have the same exact frequency, so their errors "
                "have no plain power series. The compiled dispersion_error still works."
            )
        return homes

    def series(self, order: int, space_only: bool = False) -> list[BranchError]:
        """All terms whose power of Δx, with Δt counted as Δx^step_power, is at most `order`."""
        errors = []
        for extension, terms in self._checked_homes(order + 1):
            change = root_series(terms, extension)
            if self.derivation.stepper and not space_only:
                change = self._with_time_error(change, extension)
            split = {p: term for n, part in enumerate(change) for p, term in _by_powers(part, n)}
            signs = (-1, 1) if extension.degree == 2 else (1,)
            errors += [BranchError(Branch(extension, sign), split) for sign in signs]

        def place(error: BranchError) -> tuple[float, float]:
            if error.branch.extension.degree > 2:  # a root with no closed form comes last
                return math.inf, 0
            return rising(at_defaults(self.derivation, error.branch.root))

        return sorted(errors, key=place)

    def _with_time_error(self, change: list[Algebraic], extension: Extension) -> list[Algebraic]:
        """The integrator's series, taken at the frequency of the method of lines."""
        field = extension.field
        steps = root_series(self._time_terms(len(change)), self._unit_frequency)
        omega = Series(change) + extension.root
        total = Series(change)
        power = omega
        for n, step in enumerate(steps[1:], 1):
            power = (power * omega).delayed(self.step_power)
            total = total + power * (field.adopt(step.parts[0]) / field.gen("k") ** (n + 1))
        return [extension(term).simplest() for term in total.terms]

    @cached_property
    def orders(self) -> Orders:
        """Overall, in space and in time. None where no error term turns up."""
        of_the_integrator = self._powers_of_the_integrator()
        for count in _LENGTHS:
            seen = of_the_integrator | self._powers_of_the_residuals(count)
            space = min((a for a, b in seen if b <= 0), default=None)
            time = min((b for a, b in seen if a <= 0), default=None)
            if space is not None and time is not None:
                break
        return min((a + self.step_power * b for a, b in seen), default=None), space, time

    def _powers_of_the_integrator(self) -> set[Powers]:
        """That of its leading error, if there is an integrator and it has one."""
        if not self.derivation.stepper:
            return set()
        for count in _LENGTHS:
            for power, term in enumerate(self._time_terms(count)):
                if power and not shifted(term, self._unit_frequency, 1)[0].vanishes():
                    return {(0, power)}
        return set()

    def _powers_of_the_residuals(self, count: int) -> set[Powers]:
        """What the relation leaves at an exact root has the leading powers of that root's error."""
        seen = set()
        for extension, terms in self._checked_homes(count):
            _, slope = shifted(terms[0], extension, 2)
            scale = 1 / slope
            for order, term in enumerate(terms):
                (residual,) = shifted(term, extension, 1)
                seen |= {powers for powers, _ in _by_powers((residual * scale).simplest(), order)}
        return seen

    @property
    def default_order(self) -> int:
        """Far enough to show the leading phase error and the leading damping."""
        overall, space, time = self.orders
        return min(max(space or 0, (time or 0) * self.step_power), (overall or 0) + 3) + 1


def _multiplicity(poly: Rational, extension: Extension) -> int:
    """Of the root of the extension, in a polynomial in y."""
    values = shifted(poly, extension, poly.degree("y") + 1)
    return next((n for n, value in enumerate(values) if not value.vanishes()), 0)


def monomials(value: Rational) -> dict[Powers, Rational] | None:
    """The coefficient of each monomial in Δx and Δt; None for a true function of Δt/Δx.

    The other cell sizes shrink with Δx, so a coefficient may hold their ratios to it.
    """
    field = value.field
    sizes = [axis.d for axis in field.axes[1:]]
    value = value.substitute({name: field.gen(name) * field(DX) for name in sizes})
    ratios = {name: field.gen(name) / field(DX) for name in sizes}
    below = value.denominator.degree("dx"), value.denominator.degree("dt")
    value = value * value.field(DX ** below[0] * DT ** below[1])
    if not value.denominator.generators.isdisjoint(("dx", "dt")):
        return None
    return {
        (a, b): term.substitute(ratios)
        for b, by_step in enumerate(value.coefficients("dt"), -below[1])
        for a, term in enumerate(by_step.coefficients("dx"), -below[0])
        if not term.vanishes()
    }


def _by_powers(value: Algebraic, order: int) -> Iterator[tuple[Powers, Algebraic]]:
    """Split a term of one order into its monomials."""
    extension = value.extension
    field = value.extension.field
    parts = [terms for part in value.parts if (terms := monomials(part)) is not None]
    if len(parts) < extension.degree:
        yield (order, 0), value * (1 / field(DX) ** order)
        return
    for powers in sorted({powers for part in parts for powers in part}, key=lambda p: p[::-1]):
        yield powers, extension([part.get(powers, field(0)) for part in parts])


def _differences(found: Rational, wanted: Rational) -> str:
    """Compare two relations in y = ω as differential equations, derivative by derivative."""
    rank = wanted.degree("y")
    tables = [_derivative_table(poly, rank) for poly in (found, wanted)]
    if not tables[0]:
        return "the time derivative, which is lost beside a term that grows as the steps shrink"
    zero = found.field(0)
    clauses = []
    for counts in sorted({*tables[0], *tables[1]}):
        mine, theirs = (table.get(counts, zero) for table in tables)
        if not (mine - theirs).vanishes():
            name = derivative_name("q", counts, "".join(a.d[-1] for a in found.field.axes))
            clauses.append(
                f"{name}, whose coefficient tends to {_against(tidy(mine), tidy(theirs))}"
            )
    return "the term in " + "; and in ".join(clauses[:3])


def _against(found: sp.Expr, wanted: sp.Expr) -> str:
    """With the size of a slip, and in decimals where the fractions would be long."""
    long = {n: sp.Float(n, 8) for n in found.atoms(sp.Rational) if n.q > _LONG_FRACTION}
    text = f"{found.xreplace(long)} and not {wanted}"
    if wanted != 0 and (slip := abs(found / wanted - 1)).is_Rational and slip < sp.S.Half:
        return f"{text}, a relative error of {float(slip):.2g}"
    return text


def _derivative_table(poly: Rational, rank: int) -> dict[Counts, Rational]:
    """The coefficient of each derivative, with 1 for the first of that rank in time."""
    table = {
        (t, *counts): term / poly.field.gen("i") ** t
        for t, part in enumerate(poly.coefficients("y"))
        for counts, term in by_derivatives(part).items()
        if not term.vanishes()
    }
    top = [counts for counts in table if counts[0] == rank]
    return {p: (term / table[top[0]]).simplest() for p, term in table.items()} if top else {}
