"""Time integrators: by name, by Butcher table and by multistep coefficients."""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from codegen._language import limits
from codegen._language.decoding import parse_toml
from codegen._language.document import Entry
from codegen._language.parser import parse_expression
from codegen._language.source import Source, suggestion
from codegen._language.syntax import Node, rewritten
from codegen.errors import InputError, LimitError

NAMED: dict[str, dict[str, Any]] = {
    "euler": {"A": [[0]], "b": [1]},
    "ssprk2": {"A": [[], [1]], "b": ["1/2", "1/2"]},
    "midpoint": {"A": [[], ["1/2"]], "b": [0, 1]},
    "ssprk3": {"A": [[], [1], ["1/4", "1/4"]], "b": ["1/6", "1/6", "2/3"]},
    "rk4": {"A": [[], ["1/2"], [0, "1/2"], [0, 0, 1]], "b": ["1/6", "1/3", "1/3", "1/6"]},
    "backward-euler": {"A": [[1]], "b": [1]},
    "crank-nicolson": {"A": [[0, 0], ["1/2", "1/2"]], "b": ["1/2", "1/2"]},
    "implicit-midpoint": {"A": [["1/2"]], "b": [1]},
    "leapfrog": {"alpha": [-1, 0, 1], "beta": [0, 2, 0]},
    "ab2": {"alpha": [0, -1, 1], "beta": ["-1/2", "3/2", 0]},
    "ab3": {"alpha": [0, 0, -1, 1], "beta": ["5/12", "-4/3", "23/12", 0]},
    "bdf2": {"alpha": ["1/3", "-4/3", 1], "beta": [0, 0, "2/3"]},
}
# The usual names: in a table, and in a sentence.
TITLES = {
    "euler": ("Forward Euler", "the forward Euler method"),
    "ssprk2": ("SSP-RK2", "the second-order SSP Runge–Kutta method"),
    "midpoint": ("Midpoint", "the explicit midpoint method"),
    "ssprk3": ("SSP-RK3", "the third-order SSP Runge–Kutta method"),
    "rk4": ("RK4", "the classical fourth-order Runge–Kutta method"),
    "backward-euler": ("Backward Euler", "the backward Euler method"),
    "crank-nicolson": ("Crank–Nicolson", "the Crank–Nicolson method"),
    "implicit-midpoint": ("Implicit midpoint", "the implicit midpoint method"),
    "leapfrog": ("Leapfrog", "the leapfrog method"),
    "ab2": ("AB2", "the second-order Adams–Bashforth method"),
    "ab3": ("AB3", "the third-order Adams–Bashforth method"),
    "bdf2": ("BDF2", "the second-order backward differentiation formula"),
    "custom": ("Given table", "a method given by its coefficients"),
}
_ALIASES = {
    "euler": "forwardeuler expliciteuler fe rk1 ssprk1 ab1",
    "ssprk2": "heun rk2 ssprk22 ssp22 tvdrk2 improvedeuler",
    "midpoint": "explicitmidpoint",
    "ssprk3": "rk3 ssprk33 ssp33 tvdrk3 shuosher",
    "rk4": "rk44 classicalrk4 rungekutta4",
    "backward-euler": "impliciteuler be bdf1",
    "crank-nicolson": "cn trapezoidal trapezoid trapezium cranknicholson",
    "ab2": "adamsbashforth2",
    "ab3": "adamsbashforth3",
}
_BY_SPELLING = {
    spelling: name
    for name in NAMED
    for spelling in (name.replace("-", ""), *_ALIASES.get(name, "").split())
}
# The attributes that give a NodePy method, and those that restate it or play no part in a step:
# abscissae, the Shu-Osher form, and the weights of an error estimate or of dense output.
_RESTATED = {
    ("A", "b"): "c alpha beta bhat alphahat betahat b_dense".split(),
    ("alpha", "beta"): [],
}
_LOW_STORAGE = ("a", "gamma", "delta", "betavec")
_DESCRIPTIVE = ("p", "order", "p_hat", "stages", "steps")


@dataclass(frozen=True)
class RungeKutta:
    name: str
    A: tuple[tuple[Node, ...], ...]
    b: tuple[Node, ...]

    @property
    def entries(self) -> tuple[Node, ...]:
        return (*(entry for row in self.A for entry in row), *self.b)

    def rewritten(self, change: Callable[[Node], Node]) -> RungeKutta:
        rows = tuple(_rewritten(row, change) for row in self.A)
        return RungeKutta(self.name, rows, _rewritten(self.b, change))


@dataclass(frozen=True)
class Multistep:
    """Σ alpha[i] q[n+i] = dt Σ beta[i] ddt(q)[n+i], oldest level first."""

    name: str
    alpha: tuple[Node, ...]
    beta: tuple[Node, ...]

    @property
    def entries(self) -> tuple[Node, ...]:
        return (*self.alpha, *self.beta)

    def rewritten(self, change: Callable[[Node], Node]) -> Multistep:
        return Multistep(self.name, _rewritten(self.alpha, change), _rewritten(self.beta, change))


def _rewritten(row: tuple[Node, ...], change: Callable[[Node], Node]) -> tuple[Node, ...]:
    return tuple(rewritten(entry, change) for entry in row)


Integrator = RungeKutta | Multistep


def override(time: Any) -> Entry:
    """The `time` argument: a name, a table, a table as TOML text, or a NodePy method."""
    if isinstance(time, str) and time.lstrip().startswith("{"):
        time = parse_toml(f"time = {time}", "time")[0]["time"]
    return Entry(time, ("time",), Source("argument"))


def read_integrator(entry: Entry) -> Integrator:
    name, value = "custom", entry.value
    if isinstance(value, str):
        name = _BY_SPELLING.get(re.sub(r"[\W_]", "", value.lower()), "")
        if not name:
            raise entry.at.error(f"unknown integrator '{value}'. {suggestion(value, NAMED)}")
        value = NAMED[name]
    elif not isinstance(value, Mapping):
        value = _attributes(entry)
    table = Entry(value, entry.path, entry.source).table(("a", "b", "c", "alpha", "beta"))
    if table.keys() - {"c"} == {"a", "b"}:
        return _runge_kutta(name, table["a"], _row(table["b"]))
    if table.keys() != {"alpha", "beta"}:
        raise entry.wrong("a name, { A = [...], b = [...] } or { alpha = [...], beta = [...] }")
    alpha, beta = _row(table["alpha"]), _row(table["beta"])
    if len(alpha) != len(beta) or len(alpha) < 2:
        raise entry.at.error("alpha and beta need one entry for each of two or more time levels.")
    return Multistep(name, alpha, beta)


def _attributes(entry: Entry) -> dict[str, Any]:
    """The coefficients of a NodePy method, known by its attributes alone."""
    method = entry.value
    used = next((keys for keys in _RESTATED if all(hasattr(method, key) for key in keys)), None)
    if used is None:
        raise entry.wrong("a name or a table")
    harmless = {*used, *_RESTATED[used], *_LOW_STORAGE * hasattr(method, "lstype")}
    unused = [
        name
        for name in dir(method)
        if name not in harmless and not name.startswith("_") and _holds_numbers(method, name)
    ]
    if unused:
        raise InputError(
            f"this {type(method).__name__} has the coefficients {', '.join(unused)} besides "
            f"{' and '.join(used)}, and they would be lost. Only plain Runge-Kutta and linear "
            "multistep methods can be used."
        )
    return {key: getattr(method, key) for key in used}


def _holds_numbers(method: Any, name: str) -> bool:
    """Whether an attribute is a coefficient: an array, or a number that is no order or count."""
    if name in _DESCRIPTIVE:
        return False
    value = getattr(method, name, None)
    return isinstance(value, list | tuple | numbers.Number) or hasattr(value, "tolist")


def _row(entry: Entry) -> tuple[Node, ...]:
    if len(entry.items()) > limits.STAGES:
        raise entry.at.error(f"this is past the limit of {limits.STAGES} stages.", LimitError)
    return tuple(parse_expression(item.text()) for item in entry.items())


def _runge_kutta(name: str, matrix: Entry, b: tuple[Node, ...]) -> RungeKutta:
    lengths, stages = [len(row.items()) for row in matrix.items()], len(b)
    shapes = ([stages] * stages, list(range(stages)), list(range(1, stages + 1)))
    if not stages or lengths not in shapes:
        raise matrix.at.error(f"b has {stages} entries, so A must be {stages} by {stages}.")
    zero = _row(Entry([0], matrix.path, matrix.source))
    rows = (_row(row) for row in matrix.items())
    return RungeKutta(name, tuple(row + zero * (stages - len(row)) for row in rows), b)
