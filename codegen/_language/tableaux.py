"""Each way of giving an integrator, as a Butcher table or as multistep coefficients."""

from __future__ import annotations

import numbers
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError, LimitError
from . import limits
from .document import Entry
from .source import Text, suggestion

Table = dict[str, list[list[Text]]]  # the rows of "a" and "b", or of "alpha" and "beta"
NAMED = tomllib.loads(Path(__file__).with_name("integrators.toml").read_text(encoding="utf-8"))
TITLES = {name: (method["title"], method["prose"]) for name, method in NAMED.items()}
NEWMARK = "newmark"  # it is for second derivatives in time, and so has no table
TITLES[NEWMARK] = "Newmark", "the explicit three-level method of Newmark"
TITLES["custom"] = "Given table", "a method given by its coefficients"
_BY_SPELLING = {
    spelling: name
    for name, method in NAMED.items()
    for spelling in (name.replace("-", ""), *method.get("aliases", ()))
}
_KEYS = ("a", "b", "c", "alpha", "beta", "polynomial", "low_storage", "explicit", "implicit")
# The attributes that give a NodePy method, and those that restate it or play no part in a step:
# abscissae, the Shu-Osher form, and the weights of an error estimate or of dense output.
_RESTATED = {
    ("A", "b"): "c alpha beta bhat alphahat betahat b_dense".split(),
    ("alpha", "beta", "gamma"): [],
    ("alpha", "beta"): [],
}
_LOW_STORAGE = ("a", "gamma", "delta", "betavec")
_DESCRIPTIVE = ("p", "order", "p_hat", "stages", "steps")


def tables(entry: Entry) -> tuple[str, list[Table]]:
    """Its name, and its one table; or for an IMEX pair, the explicit one and the implicit one."""
    name, value = "custom", entry.value
    if isinstance(value, str):
        name = _BY_SPELLING.get(re.sub(r"[\W_]", "", value.lower()), "")
        if not name:
            raise entry.at.error(
                f"unknown integrator '{value}'. {suggestion(value, [*NAMED, NEWMARK])}"
            )
        value = NAMED[name]["table"]
    elif not isinstance(value, Mapping):
        value = _attributes(entry)
    given = replace(entry, value=value).table(_KEYS)
    if given.keys() != {"explicit", "implicit"}:
        return name, [_table(entry, given)]
    pair = [table for part in ("explicit", "implicit") for table in tables(given[part])[1]]
    shapes = [(len(t["b"][0]),) if "b" in t else [x.value for x in t["alpha"][0]] for t in pair]
    if len(pair) != 2 or shapes[0] != shapes[1]:
        raise entry.at.error(
            "an IMEX pair needs two tables with as many stages, or the same alpha."
        )
    return name, pair


def _table(entry: Entry, given: Mapping[str, Entry]) -> Table:
    if given.keys() - {"c"} == {"a", "b"}:
        return _butcher(given["a"], _row(given["b"]))
    if given.keys() == {"polynomial"}:
        return _from_polynomial(given["polynomial"])
    if given.keys() == {"low_storage"}:
        return _from_low_storage(given["low_storage"])
    if given.keys() != {"alpha", "beta"}:
        raise entry.wrong(
            "a name, { A = [...], b = [...] } or { alpha = [...], beta = [...] }; or have the key "
            "polynomial, low_storage, or explicit and implicit"
        )
    alpha, beta = _row(given["alpha"]), _row(given["beta"])
    if len(alpha) != len(beta) or len(alpha) < 2:
        raise entry.at.error("alpha and beta need one entry for each of two or more time levels.")
    return {"alpha": [alpha], "beta": [beta]}


def _row(entry: Entry, most: int = limits.STAGES) -> list[Text]:
    if len(entry.items()) > most:
        raise entry.at.error(f"this is past the limit of {limits.STAGES} stages.", LimitError)
    texts = (item.text() for item in entry.items())
    return [replace(t, value="0") if re.fullmatch(r"-?0\.0*", t.value) else t for t in texts]


def _square(rows: Sequence[list[Text]], b: list[Text]) -> Table:
    return {"a": [row + [replace(b[0], value="0")] * (len(b) - len(row)) for row in rows], "b": [b]}


def _butcher(matrix: Entry, b: list[Text]) -> Table:
    lengths, stages = [len(row.items()) for row in matrix.items()], len(b)
    shapes = ([stages] * stages, list(range(stages)), list(range(1, stages + 1)))
    if not stages or lengths not in shapes:
        raise matrix.at.error(f"b has {stages} entries, so A must be {stages} by {stages}.")
    return _square([_row(row) for row in matrix.items()], b)


def _from_polynomial(entry: Entry) -> Table:
    """Each stage is an Euler step with the last one's rate, so stage n is 1 + z + ... + z^(n-1)."""
    given = _row(entry, limits.STAGES + 1)
    rest = given[1:]
    if not (rest and re.fullmatch(r"1(\.0*)?", given[0].value.strip())):
        raise entry.wrong("the coefficients of 1, z, z^2 and so on, and so start with 1")
    b = [
        replace(c, value=f"({c.value}) - ({d.value})") for c, d in zip(rest, rest[1:], strict=False)
    ]
    zero, one = replace(given[0], value="0"), replace(given[0], value="1")
    return _square([[zero] * (n - 1) + [one] * (n > 0) for n in range(len(rest))], [*b, rest[-1]])


def _from_low_storage(entry: Entry) -> Table:
    """Williamson's 2N form: each stage does s = A s + dt f(q), and then q = q + B s."""
    given = entry.table(("a", "b", "c"))
    keep, use = (_row(given[key]) if key in given else [] for key in "ab")
    if not use or len(keep) != len(use):
        raise entry.wrong("{ A = [...], B = [...] }, with one entry of each for every stage")

    def weight(rate: int, after: int) -> Text:
        later = (
            f" + ({keep[rate + 1].value})*({weight(rate + 1, after).value})" if rate < after else ""
        )
        return replace(use[rate], value=f"({use[rate].value}){later}")

    *rows, b = [[weight(rate, n - 1) for rate in range(n)] for n in range(len(use) + 1)]
    return _square(rows, b)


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
            f"{' and '.join(used)}, and they would be lost. Only plain Runge-Kutta methods, and "
            "plain or additive multistep methods, can be used."
        )
    if "gamma" not in used:
        return {key: getattr(method, key) for key in used}
    parts = sorted((method.beta, method.gamma), key=lambda weights: bool(weights[-1] != 0))
    if (parts[0][-1] != 0) == (parts[1][-1] != 0):
        raise InputError("an additive method needs one explicit part and one implicit part.")
    pairs = zip(("explicit", "implicit"), parts, strict=True)
    return {key: {"alpha": method.alpha, "beta": weights} for key, weights in pairs}


def _holds_numbers(method: Any, name: str) -> bool:
    """Whether an attribute is a coefficient: an array, or a number that is no order or count."""
    if name in _DESCRIPTIVE:
        return False
    value = getattr(method, name, None)
    return isinstance(value, list | tuple | numbers.Number) or hasattr(value, "tolist")
