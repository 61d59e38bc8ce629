"""The series of ω - ω_exact in Δx and Δt, and the orders that follow."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from codegen._algebra.axes import DT, DX
from codegen._algebra.extension import Algebraic, Extension
from codegen._algebra.rational import Rational, horner
from codegen._algebra.series import Series, leading
from codegen._algebra.tidy import tidy
from codegen._formulas.branches import Branch, at_defaults, rising
from codegen._formulas.derivation import Derivation
from codegen._studies.accuracy.modified import Counts, by_derivatives, derivative_name
from codegen._studies.accuracy.perturbation import root_series, shifted
from codegen._studies.accuracy.taylor import misses_its_limit
from codegen.errors import InputError

Powers = tuple[int, int]  # of Δx and of Δt
_SEARCH = (4, 8, 14, 22, 34)


@dataclass(frozen=True)
class BranchError:
    branch: Branch
    terms: dict[Powers, Algebraic]


class Accuracy:
    """Δt shrinks like Δx^step_power: as asked, unless the scheme is consistent only otherwise."""

    def __init__(self, derivation: Derivation, step_power: int = 1) -> None:
        assert derivation.exact is not None
        self.derivation, self.exact = derivation, derivation.exact
        self.step_power, self.fault = 1, ""
        if not self._integrator_is_consistent():
            self.fault, self.step_power = "the integrator: its weights do not add up to one step", 0
        elif self._homes(1) is None:
            self.fault = self._describe_fault()
            higher = (2, 3, 4) if derivation.model.discrete else ()
            self.step_power = next((p for p in higher if self._homes(p) is not None), 0)
            if self.step_power:
                self.fault += f"; it is consistent only if dt shrinks like dx^{self.step_power}"
        elif step_power > 1 and self._homes(step_power) is not None:
            self.step_power = step_power

    def _expanded(self, step_power: int, count: int) -> list[list[Rational]]:
        """Each factor of the relation as a series of polynomials in y = ω."""
        d = self.derivation
        if d.stepper:
            polys = [horner(factor, d.field.gen("y")) for factor in d.space.factors]
        else:
            polys = [horner(factor, d.field.gen("x")) for factor in d.full.factors]
        found = leading(polys, {"dx": 1, "dt": step_power}, count, frequency=not d.stepper)
        return [series.terms for _, series in found]

    def _homes(
        self, step_power: int, count: int = 1
    ) -> list[tuple[Extension, list[Rational]]] | None:
        """For each exact factor, the scheme's factor that tends to it."""
        expanded = self._expanded(step_power, count)
        field, homes = expanded[0][0].field, []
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
        d = self.derivation
        assert d.stepper is not None
        rate = d.field(sp.I * DT) * d.field.gen("k")
        poly = d.stepper.polynomial(d.field.gen("x"), rate).numerator
        return leading([poly], {"dt": 1}, count, frequency=True)[0][1].terms

    @cached_property
    def _unit_frequency(self) -> Extension:
        return Extension([-self.derivation.field.gen("k"), self.derivation.field(1)])

    def _integrator_is_consistent(self) -> bool:
        stepper = self.derivation.stepper
        return not stepper or _multiplicity(self._time_terms(1)[0], self._unit_frequency) == 1

    def _describe_fault(self) -> str:
        d, effect = self.derivation, self._fault_in_the_limit()
        for name in d.exact_terms:
            with suppress(InputError):  # a term with no series says so in its own row
                if misses_its_limit(d, name):
                    wanted = d.exact_terms[name]
                    return f"the term {name}, which does not tend to {wanted}, and so {effect}"
        return effect

    def _fault_in_the_limit(self) -> str:
        d = self.derivation
        limit = [terms[0] for terms in self._expanded(1, 1)]
        field = limit[0].field
        found = field(1)
        for poly in limit:
            found = (found * poly).reduced()
        wanted = field.adopt(horner(self.exact.multiplied_out(), d.field.gen("y")))
        return _differences(found, wanted)

    def _checked_homes(self, count: int) -> list[tuple[Extension, list[Rational]]]:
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
        found = []
        for extension, terms in self._checked_homes(order + 1):
            change = root_series(terms, extension)
            if self.derivation.stepper and not space_only:
                change = self._with_time_error(change, extension)
            split = {p: term for n, part in enumerate(change) for p, term in _by_powers(part, n)}
            signs = (-1, 1) if extension.degree == 2 else (1,)
            found += [BranchError(Branch(extension, sign), split) for sign in signs]

        def place(error: BranchError) -> tuple[float, float]:
            closed = error.branch.extension.degree <= 2
            return rising(at_defaults(self.derivation, error.branch.root)) if closed else (1e300, 0)

        return sorted(found, key=place)

    def _with_time_error(self, change: list[Algebraic], extension: Extension) -> list[Algebraic]:
        field = extension.field
        steps = root_series(self._time_terms(len(change)), self._unit_frequency)
        omega = Series(change) + extension.root
        total, power = Series(change), omega
        for n, step in enumerate(steps[1:], 1):
            power = (power * omega).delayed(self.step_power)
            total = total + power * (field.adopt(step.parts[0]) / field.gen("k") ** (n + 1))
        return [extension(term).simplest() for term in total.terms]

    @cached_property
    def orders(self) -> tuple[int | None, int | None, int | None]:
        """Overall, in space and in time. None where no error term turns up."""
        stepped: set[Powers] = set()
        if self.derivation.stepper:
            for count in _SEARCH:
                residuals = (
                    shifted(t, self._unit_frequency, 1)[0] for t in self._time_terms(count)
                )
                if first := next((n for n, r in enumerate(residuals) if not r.vanishes()), 0):
                    stepped = {(0, first)}
                    break
        for count in _SEARCH:
            seen = stepped | {
                powers
                for extension, terms in self._checked_homes(count)
                for scale in [1 / shifted(terms[0], extension, 2)[1]]
                for n, term in enumerate(terms)
                for powers, _ in _by_powers((shifted(term, extension, 1)[0] * scale).simplest(), n)
            }
            space = min((a for a, b in seen if b <= 0), default=None)
            time = min((b for a, b in seen if a <= 0), default=None)
            if space is not None and time is not None:
                break
        return min((a + self.step_power * b for a, b in seen), default=None), space, time

    @property
    def default_order(self) -> int:
        """Far enough to show the leading phase error and the leading damping."""
        overall, space, time = self.orders
        return min(max(space or 0, (time or 0) * self.step_power), (overall or 0) + 3) + 1


def _multiplicity(poly: Rational, extension: Extension) -> int:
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
    extension, field = value.extension, value.extension.field
    parts = [found for part in value.parts if (found := monomials(part)) is not None]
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
    zero, clauses = found.field(0), []
    for counts in sorted({*tables[0], *tables[1]}):
        mine, theirs = (table.get(counts, zero) for table in tables)
        if not (mine - theirs).vanishes():
            name = derivative_name("q", counts)
            clauses.append(
                f"{name}, whose coefficient tends to {_against(tidy(mine), tidy(theirs))}"
            )
    return "the term in " + "; and in ".join(clauses[:3])


def _against(found: sp.Expr, wanted: sp.Expr) -> str:
    """With the size of a slip, and in decimals where the fractions would be long."""
    long = {n: sp.Float(n, 8) for n in found.atoms(sp.Rational) if n.q > 1000}
    text, ratio = (
        f"{found.xreplace(long)} and not {wanted}",
        found / wanted if wanted != 0 else sp.nan,
    )
    is_near = ratio.is_Rational and abs(ratio - 1) < sp.S.Half
    return f"{text}, a relative error of {float(abs(ratio - 1)):.2g}" if is_near else text


def _derivative_table(poly: Rational, rank: int) -> dict[Counts, Rational]:
    table = {
        (t, *counts): term / poly.field.gen("i") ** t
        for t, part in enumerate(poly.coefficients("y"))
        for counts, term in by_derivatives(part).items()
        if not term.vanishes()
    }
    top = [counts for counts in table if counts[0] == rank]
    return {p: (term / table[top[0]]).simplest() for p, term in table.items()} if top else {}
