"""The three ways to make a scheme."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from .. import _pipeline
from .._language.decoding import parse_toml
from .._language.document import Document, from_path, from_table, locate
from .._language.ends import with_cells
from .._language.reader import fix_parameters
from .._language.source import Source
from .._language.statements import with_options
from ..errors import InputError
from .scheme import Scheme

_Fixed = Mapping[str, object] | None
_Assumed = str | Sequence[str] | None
_Engine = Literal["exact", "numeric"] | None


def load(
    scheme: str | os.PathLike[str],
    fix: _Fixed = None,
    *,
    time: object = None,
    space: object = None,
    assume: _Assumed = None,
    convention: str | None = None,
    engine: _Engine = None,
    exact_decimals: bool = False,
    cells: int | None = None,
    amplitude: float | None = None,
) -> Scheme:
    """A built-in scheme, or a scheme file.

    Args:
        scheme: The name of a built-in, or a path.
        fix: Exact values for some parameters, as numbers or as text such as "1/3".
        time: Another integrator: a name, a table as in a file, or a NodePy method.
        space: Another space method, for a scheme with ddx or with only a pde: a name or a table.
        assume: Inequalities such as "abs(U) < sqrt(g*H)", besides those of the file.
        convention: "wt+kx" or "kx-wt", for modes exp(i(ωt + kx)) or exp(i(kx - ωt)).
        engine: "exact" or "numeric". By default, an estimate of the cost decides.
        exact_decimals: Take decimals of six or more digits as exact, and not as rounded.
        cells: Put it on a finite grid of so many cells, in place of any that the file has.
        amplitude: Give the approximate response to a cosine of this size, in place of a
            linearisation. It serves `compile`, `resolution` and the curves of `plot`.

    Raises:
        SchemeError: The scheme has a mistake. The message shows where.

    Example:
        >>> import dispgen
        >>> dispgen.load("fdvm1", fix={"U": 0}).parameters
        {'g': 9.81, 'H': 1.0}
    """
    if not isinstance(scheme, str | os.PathLike):
        raise InputError(f"a scheme is a name or a path, not {type(scheme).__name__}.")
    document = from_path(locate(scheme if isinstance(scheme, str) else Path(scheme)))
    return _made(
        document, fix, time, space, assume, convention, engine, exact_decimals, cells, amplitude
    )


def loads(
    text: str,
    fix: _Fixed = None,
    *,
    time: object = None,
    space: object = None,
    name: str = "scheme",
    assume: _Assumed = None,
    convention: str | None = None,
    engine: _Engine = None,
    exact_decimals: bool = False,
    cells: int | None = None,
    amplitude: float | None = None,
) -> Scheme:
    """A scheme from the text of a scheme file.

    Args:
        text: The TOML.
        name: What the scheme is called in messages, files and C functions.
        fix, time, space, assume, convention, engine, exact_decimals: As for `load`.
        cells, amplitude: Likewise.

    Example:
        >>> import dispgen
        >>> dispgen.loads('extends = "upwind"', time="rk4", name="mine").name
        'mine'
    """
    if not isinstance(text, str):
        raise InputError(f"loads takes text, not {type(text).__name__}.")
    document = from_table(*parse_toml(text, "<string>"), name)
    return _made(
        document, fix, time, space, assume, convention, engine, exact_decimals, cells, amplitude
    )


def from_dict(
    table: Mapping[str, Any],
    fix: _Fixed = None,
    *,
    time: object = None,
    space: object = None,
    name: str = "scheme",
    assume: _Assumed = None,
    convention: str | None = None,
    engine: _Engine = None,
    exact_decimals: bool = False,
    cells: int | None = None,
    amplitude: float | None = None,
) -> Scheme:
    """A scheme from a dictionary.

    Args:
        table: The keys of a scheme file, with their values.
        name: What the scheme is called in messages, files and C functions.
        fix, time, space, assume, convention, engine, exact_decimals: As for `load`.
        cells, amplitude: Likewise.

    Example:
        >>> import dispgen
        >>> keys = {"unknowns": ["q"], "equations": "ddt(q[j]) = (q[j-1] - q[j])/dx"}
        >>> dispgen.from_dict(keys, time="euler").stability(dx=1).max_dt
        1.0
    """
    document = from_table(table, Source("<dict>"), name)
    return _made(
        document, fix, time, space, assume, convention, engine, exact_decimals, cells, amplitude
    )


def _made(
    document: Document,
    fix: _Fixed,
    time: object,
    space: object,
    assume: _Assumed,
    convention: str | None,
    engine: _Engine,
    exact_decimals: bool,
    cells: int | None,
    amplitude: float | None,
) -> Scheme:
    model = with_cells(_pipeline.model_of(document, time, space), cells)
    model = with_options(model, assume, convention, engine, exact_decimals)
    model = _pipeline.with_amplitude(_pipeline.with_uniform_base(model), amplitude)
    return Scheme(_pipeline.made_steady(fix_parameters(model, fix or {}), {}))
