"""Time integrators: Runge-Kutta methods, multistep methods and IMEX pairs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .decoding import parse_toml
from .document import Entry
from .parser import parse_expression
from .source import Source
from .syntax import Node, rewritten
from .tableaux import NEWMARK, Table, tables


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


@dataclass(frozen=True)
class Additive:
    """An IMEX pair. It is written out as the equations of one step, so no model holds it."""

    name: str
    explicit: Table
    implicit: Table


def override(value: Any, key: str = "time") -> Entry:
    """An argument in place of a key: a name, a table, a table as TOML text, or a NodePy method."""
    if isinstance(value, str) and value.lstrip().startswith("{"):
        value = parse_toml(f"{key} = {value}", key)[0][key]
    return Entry(value, (key,), Source("argument"))


def _chosen(entry: Entry | None, time: Any) -> tuple[str, list[Table]]:
    entry = entry if time is None else override(time)
    if entry and isinstance(entry.value, str) and entry.value.strip().lower() == NEWMARK:
        return NEWMARK, []
    return tables(entry) if entry else ("", [])


def chosen_name(entry: Entry | None, time: Any) -> str:
    """That of the integrator in the key `time`, or in the argument in its place."""
    return _chosen(entry, time)[0]


def additive(entry: Entry | None, time: Any) -> Additive | None:
    """The IMEX pair that the key `time`, or the argument in its place, stands for."""
    name, found = _chosen(entry, time)
    return Additive(name, *found) if len(found) == 2 else None


def evaluations(entry: Entry | None, time: Any) -> int:
    """How often one step takes the right side, if no implicit stage needs an iteration."""
    table = next(iter(_chosen(entry, time)[1]), {})
    weights = [text.value for text in table["b"][0]] if "b" in table else ["1"]
    return max((n for n, weight in enumerate(weights, 1) if weight != "0"), default=1)


def read_integrator(entry: Entry) -> Integrator:
    name, (table,) = tables(entry)
    rows = {key: tuple(tuple(map(parse_expression, row)) for row in table[key]) for key in table}
    if "b" in rows:
        return RungeKutta(name, rows["a"], *rows["b"])
    return Multistep(name, *rows["alpha"], *rows["beta"])
