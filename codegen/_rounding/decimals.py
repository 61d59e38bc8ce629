"""The rounded decimals of a model: which they are, and what else each might have been."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from .._language.model import Model
from .._language.syntax import FUNCTIONS, Node, Number, Operation, calls, names, walk
from .._language.values import argument

_CHANCE = Fraction(1, 50)  # that a fraction so simple lies within the rounding by accident
_ONE_BY_ONE = 6  # more decimals than this are all moved at once, in a few random ways
_MIXTURES = 4
_FEW_PLACES = 3  # a decimal with no more, such as 0.125, is seldom a rounded one
_LONG = 10**5  # a fraction of two such integers is rounded too, in the table of an integrator


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the least denominator, from the continued fractions of the ends."""
    if low <= 0 <= high:
        return Fraction()
    if math.ceil(low) <= high:
        return Fraction(round((low + high) / 2))
    whole = math.floor(low)
    return whole + 1 / simplest_between(1 / (high - whole), 1 / (low - whole))


def recognised(value: Fraction, doubt: Fraction) -> Fraction | None:
    """The simple fraction that a number stands for, if it is too simple to be there by chance."""
    simple = simplest_between(value - doubt, value + doubt)
    return simple if 2 * doubt * simple.denominator**2 < _CHANCE else None


def _numbers(node: Node) -> list[Number]:
    return [part for part in walk(node) if isinstance(part, Number)]


def _expressions(model: Model) -> Iterator[Node]:
    yield from (equation.residual for equation in (*model.equations, *model.pde))
    yield from (*model.constants.values(), *(node for node, _ in model.fixed.values()))
    yield from (*model.base.values(), *(term.of for term in model.terms.values()))
    if model.integrator:
        yield Operation(model.at, "+", model.integrator.entries)


def _weights(model: Model) -> list[Node]:
    """The expressions that may hold the weights of a stencil or of an integrator."""
    physical = _physical_names(model)
    fixed = [node for name, (node, _) in model.fixed.items() if name not in physical]
    entries = model.integrator.entries if model.integrator else ()
    return [*(one.residual for one in model.equations), *model.constants.values(), *fixed, *entries]


def _physical_names(model: Model) -> set[str]:
    physical = (*(equation.residual for equation in model.pde), *model.base.values())
    return {used.name for node in physical for used in names(node)}


def with_shared_rounding(model: Model) -> Model:
    """0.001786 is as rounded as 2.847222 is, if the two stand in one scheme.

    A decimal of one digit must be a factor too, so that the 0.000001 in a denominator stays.
    """
    every = [number for node in _weights(model) for number in _numbers(node)]
    places = {number.last_place for number in every if number.rounding}
    factors = [arg for node in _weights(model) for one in calls(node, "*") for arg in one.args]
    in_products = {n.value for arg in factors if not calls(arg, "+") for n in _numbers(arg)}
    sharing = {
        (number.value, number.last_place)
        for number in every
        if number.last_place in places
        and number.value
        and not number.rounding
        and (number.value >= 10 * number.last_place or number.value in in_products)
    }

    def change(node: Node) -> Node:
        if isinstance(node, Number) and (node.value, node.last_place) in sharing:
            return replace(node, rounding=node.last_place)
        return node

    return model.rewritten(change) if sharing else model


def left_exact(model: Model) -> list[str]:
    """The decimals of the equations that look rounded, but have too few digits to count so."""
    every = (n for one in model.equations for n in _numbers(one.residual) if not n.rounding)
    long = (n.value for n in every if n.last_place and (n.value * 10**_FEW_PLACES).denominator > 1)
    return [f"{float(value):g}" for value in dict.fromkeys(long)]


def roundings(model: Model) -> dict[Fraction, Fraction]:
    """How far each rounded decimal may be off. Equal decimals are one number."""
    found: dict[Fraction, Fraction] = {}
    for node in _expressions(model):
        rounded = [number for number in _numbers(node) if number.rounding]
        largest = max((number.value for number in rounded), default=Fraction())
        for number in rounded:
            # In a row of doubles, even what should be 0 carries the errors of the largest.
            is_double = number.rounding * 10**13 < number.value
            is_residue = len(rounded) > 2 and 1e-19 < number.value / (largest or 1) < 1e-14
            floor = (
                largest / 2**46
                if is_residue or (is_double and number.value > largest / 10**4)
                else 0
            )
            doubt = max(number.rounding, Fraction(floor))
            found[number.value] = max(doubt, found.get(number.value, doubt))
    return found


def rounded_defaults(model: Model) -> dict[str, str]:
    """The long defaults, as text. A parameter of the pde or the base state is no weight."""
    if model.exact_decimals:
        return {}
    taken = _physical_names(model)
    free = {name: value for name, value in model.parameters.items() if name not in taken}
    # Python prints 3e8 as 300000000.0, which would pass for a decimal of ten digits.
    texts = {name: repr(value).removesuffix(".0") for name, value in free.items()}
    numbers = {name: _numbers(argument(text, name)[0])[0] for name, text in texts.items()}
    places = {number.last_place for number in numbers.values() if number.rounding}
    return {
        n: texts[n] for n, one in numbers.items() if one.rounding or one.last_place in places - {0}
    }


def has_moved(model: Model) -> bool:
    """Whether a decimal has become a simple fraction that differs from it."""
    every = (number for node in _expressions(model) for number in _numbers(node))
    return any(number.typed not in (None, number.value) for number in every)


def has_rounded_integrator(model: Model) -> bool:
    entries = model.integrator.entries if model.integrator else ()
    parts = [[n for n in _numbers(entry) if n.rounding or n.value >= _LONG] for entry in entries]
    return any(len(long) > 1 or any(n.rounding for n in long) for long in parts)


def with_fractions(model: Model) -> tuple[Model, dict[Fraction, Fraction]]:
    """Each decimal that is plainly a simple fraction as that fraction, and those by typed value."""
    doubts = roundings(model)
    found = {v: simple for v, d in doubts.items() if (simple := recognised(v, d)) is not None}

    def change(node: Node) -> Node:
        if not (isinstance(node, Number) and node.rounding):
            return node
        value, doubt = found.get(node.value, node.value), doubts[node.value]
        return replace(node, value=value, rounding=doubt, typed=node.value)

    return model.rewritten(change), found


def neighbours(model: Model, share: Fraction = Fraction(1)) -> tuple[list[Model], Fraction]:
    """Models with the decimals moved by a share of their rounding, and a factor.

    The changes of any result, added up and times that factor, bound what the rounding did to it.
    """
    held = [equation.residual for equation in model.pde] + list(model.base.values())
    for node in _expressions(model):  # a root or a function of another number is another symbol
        held += [*calls(node, *FUNCTIONS), *(power.args[1] for power in calls(node, "^"))]
    fixed = {number.typed for node in held for number in _numbers(node)}
    every = (n for node in _expressions(model) for n in _numbers(node))
    free = list(dict.fromkeys(n.typed for n in every if n.rounding and n.typed not in fixed))

    def moved(weights: Mapping[Fraction | None, Fraction]) -> Model:
        def change(node: Node) -> Node:
            if isinstance(node, Number) and node.typed in weights:
                return replace(node, value=node.value + node.rounding * share * weights[node.typed])
            return node

        return model.rewritten(change)

    if len(free) <= _ONE_BY_ONE and share == 1:
        return [moved({value: Fraction(1)}) for value in free], Fraction(3, 2)
    draw = random.Random(0)
    mixtures = (
        {v: Fraction(round(draw.gauss(0, 1000)), 1000) for v in free} for _ in range(_MIXTURES)
    )
    return [moved(weights) for weights in mixtures], Fraction(4)
