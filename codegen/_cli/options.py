"""The options that commands share, read into models and numbers."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterable, Sequence

from .. import _pipeline
from .._language import evaluation
from .._language.axes import GRID_NAMES, refuse_other_axes, with_idle_size
from .._language.ends import with_cells
from .._language.model import Model
from .._language.reader import fix_parameters
from .._language.source import suggestion
from .._language.statements import with_options
from .._language.tokens import plain_name
from .._language.values import argument
from .._notes import note
from ..errors import InputError

_WITH_ENDS = ("stability", "condition", "reflection", "verify", "plot", "build", "report")


def settings(options: Namespace) -> dict[str, str]:
    found = {}
    for setting in options.set:
        name, equals, value = setting.partition("=")
        if not (equals and name.strip() and value.strip()):
            raise InputError(f"--set takes NAME=VALUE, not '{setting}'.")
        found[plain_name(name.strip())] = value
    return found


def numbers(options: Namespace, *names: str) -> dict[str, float]:
    """Those of the named options that were given."""
    given = {name: getattr(options, name) for name in names}
    return {name: argument(text, name)[1] for name, text in given.items() if text is not None}


def grid_texts(options: Namespace, model: Model, with_wave: bool = False) -> dict[str, str]:
    """The cell sizes that were given; and `with_wave`, dx and every wavenumber."""
    names = (name for name in GRID_NAMES if with_wave or name.startswith("d"))
    given = {name: text for name in names if (text := getattr(options, name, None)) is not None}
    refuse_other_axes(model.axes, given)
    given = {
        name: str(text) for name, text in with_idle_size(model.axes, model.idle_axes, given).items()
    }
    if not with_wave:
        return given
    waves = zip(model.axes, model.wavenumbers, strict=True)
    given = {k: "0" for axis, k in waves if axis in model.idle_axes} | given
    has_span = options.command == "reflection" and model.line and model.line.span
    needed = model.wavenumbers if has_span else (*model.wavenumbers, "dx")
    if missing := [name for name in needed if name not in given]:
        raise InputError(f"{missing[0]} is needed. Give it, as in --{missing[0]} 1.")
    return given


def grid_numbers(options: Namespace, model: Model, with_wave: bool = False) -> dict[str, float]:
    return {
        name: argument(text, name)[1]
        for name, text in grid_texts(options, model, with_wave).items()
    }


def models(options: Namespace, schemes: Iterable[str]) -> list[tuple[Model, dict[str, str]]]:
    """Each scheme with its share of --set. A name must be a parameter of at least one."""
    read = [
        with_options(
            with_cells(_pipeline.read(scheme, options.time, options.space), options.cells),
            options.assume,
            options.convention,
            options.engine,
            options.exact_decimals,
        )
        for scheme in dict.fromkeys(schemes)
    ]
    read = [_pipeline.with_uniform_base(model) for model in read]
    read = [_pipeline.with_amplitude(model, options.amplitude) for model in read]
    for remark in (remark for model in read for remark in model.remarks):
        note(remark)
    if options.command not in _WITH_ENDS:
        for model in (model for model in read if model.line and model.has_interior):
            note(f"This is for the interior of {model.name}, away from its ends.")
    given, known = settings(options), {name for model in read for name in model.parameters}
    for name in given:
        if name not in known:
            raise InputError(f"'{name}' is not a parameter. {suggestion(name, known)}")
    return [(model, {n: v for n, v in given.items() if n in model.parameters}) for model in read]


def fixed_models(options: Namespace, schemes: Sequence[str]) -> list[Model]:
    """For symbolic output, which takes set values exactly."""
    return [fix_parameters(model, given) for model, given in models(options, schemes)]


def numeric_models(
    options: Namespace, schemes: Sequence[str]
) -> list[tuple[Model, dict[str, float]]]:
    """For numeric output, where set values are arguments, so that one compilation serves all."""
    found = []
    for model, given in models(options, schemes):
        numbers = fix_parameters(model, given).fixed
        model = _pipeline.made_steady(model, given)
        found.append((model, {n: v for n, (_, v) in numbers.items() if n in model.parameters}))
    return found


def with_step(options: Namespace, model: Model, values: dict[str, float]) -> dict[str, float]:
    """The values, checked, with the dt of --dt or --courant if either was given."""
    values = evaluation.checked_numbers(model, values | numbers(options, "dt"))
    if options.courant is not None:
        values["dt"] = float(
            evaluation.step_for(model, values, numbers(options, "courant")["courant"])
        )
    return values
