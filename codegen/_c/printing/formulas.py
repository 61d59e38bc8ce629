"""The formula of each closed-form kernel, as the lines of its comment."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp

from ..._algebra.rational import Rational, horner
from ..._algebra.tidy import readable, tidy
from ..._formulas.derivation import Derivation
from ..._formulas.relation import Relation

_MOST_TERMS = 400  # a longer formula helps no reader, and is slow to write


def formula(derivation: Derivation, kernel: str) -> list[str]:
    """Each name in a line is defined in a later one."""
    d, sign = derivation, "-" * (derivation.model.sign < 0)
    if kernel.startswith("term_"):
        return [_equation(kernel[5:], d.terms[kernel[5:]])]
    if kernel == "F":
        return list(_matrix("F", d.F))
    if kernel == "amplification":
        if d.stepper:
            return [f"E = {_step(d, 'Z')}, with Z = -dt*F", *_matrix("F", d.F)]
        return list(_matrix("E", d.stack[1]))
    view, _, quantity = kernel.partition("_")
    view, quantity = (view, quantity) if view in ("space", "exact") else ("", kernel)
    length = "k" if d.model.dimensions == 1 else "|k|"
    lines = {
        "damping": [f"damping = {sign}Im(omega)"],
        "phase_speed": [f"phase_speed = {'-' * (not sign)}Re(omega)/{length}"],
        "group_speed": [f"group_speed = {'-' * (not sign)}d Re(omega)/dk"],
    }.get(quantity, [])
    if not view:
        lines += [f"omega = {sign}log(mu)/(I*dt)"] * (quantity != "mu")
        if not (d.stepper and d.stepper.one_step):
            return [*lines, *_roots("mu", d.full)]
        lines.append(f"mu = {_step(d, 'z')}, with z = -dt*lambda")
    else:
        lines.append(f"omega = {sign}I*lambda")
    if flux := (d.F_exact if view == "exact" else d.F):
        return [*lines, "lambda is an eigenvalue of F", *_matrix("F", flux)]
    relation = d.exact if view == "exact" else d.space
    assert relation is not None
    return [*lines[:-1], f"omega = {sign}w", *_roots("w", relation)]


def _equation(name: str, value: Rational) -> str:
    if value.size > _MOST_TERMS:
        return f"{name} is too long to give here. `dispgen show` prints it."
    return f"{name} = {readable(value)}"


def _matrix(letter: str, rows: Sequence[Sequence[Rational]] | None) -> Iterator[str]:
    assert rows is not None
    if sum(entry.size for row in rows for entry in row) > 4 * _MOST_TERMS:
        yield f"{letter} is too long to give here. `dispgen show` prints it."
        return
    for m, row in enumerate(rows):
        for n, entry in enumerate(row):
            yield _equation(letter + f"[{m}, {n}]" * (len(rows) > 1), entry)


def _step(derivation: Derivation, variable: str) -> str:
    stepper, z = derivation.stepper, sp.Symbol(variable)
    assert stepper is not None
    levels = [sp.expand(horner([tidy(part) for part in level], z)) for level in stepper.levels]
    if stepper.one_step:
        return str(-levels[0] / levels[1])
    ages = (f"({level})*q[n{age:+d}]" for age, level in enumerate(levels, 2 - len(levels)))
    return f"the step of {' + '.join(ages).replace('n+0', 'n')} = 0"


def _roots(name: str, relation: Relation) -> list[str]:
    if relation.degree > 2:  # on several axes: a pair of waves, and what stands between them
        factors = {str(factor): factor for factor in relation.factors}.values()
        parts = [_roots(name, Relation(relation.in_mu, [factor])) for factor in factors]
        return [*parts[0], *(line for lines in parts[1:] for line in ("and the others:", *lines))]
    *lower, top = relation.multiplied_out()
    if len(lower) == 1:
        return [_equation(name, (-lower[0] / top).canonical())]
    named = [_equation(f"c{n}", (part / top).canonical()) for n, part in enumerate(lower)]
    return [f"{name}**2 + c1*{name} + c0 = 0", *named]
