"""The scheme that rounded decimals stand for, with the notes that say so."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from .._language.model import Model
from .._language.reader import fix_parameters
from .._notes import note
from ..errors import InputError
from .deriving import derived


def intended(model: Model, varied: Collection[str] = ()) -> Model:
    """The scheme that rounded decimals stand for, with a note; or else the model as it is.

    A weight may be the default of a parameter. Unless that is `varied`, it is fixed if that helps.
    """
    from .._rounding import decimals

    if model.amplitude:
        return model
    weights = {n: v for n, v in decimals.rounded_defaults(model).items() if n not in varied}
    if weights and derived(model, False).symbol.has_step:
        with suppress(InputError):
            fixed = fix_parameters(model, weights)
            found, notes = _intended(fixed)
            if found is not fixed and _is_mended(found):
                # The double nearest to a default such as 1/3 is our rounding, and not the file's.
                if typed := [name for name in weights if name not in model.exact_defaults]:
                    notes.append(f"These parameters count as such decimals: {', '.join(typed)}.")
                return _noted(found, notes if typed or decimals.roundings(model) else [])
    return _noted(*_intended(model))


def _noted(model: Model, notes: list[str]) -> Model:
    """Return the model, once the user has been given the notes on it."""
    for sentence in notes:
        note(sentence)
    return model


def _has_own_decimals(model: Model) -> bool:
    """Whether it has rounded ones besides those of its integrator."""
    from .._rounding import decimals

    return bool(decimals.roundings(replace(model, integrator=None)))


def _is_mended(model: Model) -> bool:
    """Whether taking its decimals as intended has changed any of them."""
    from .._rounding import decimals

    return bool(getattr(derived(model, False), "moved", 0) or decimals.has_moved(model))


def _intended(model: Model) -> tuple[Model, list[str]]:
    """Return the model that its decimals stand for, and the notes that say how it differs.

    It has simple fractions for the decimals, and meets the order conditions that they nearly meet.
    """
    from .._rounding import decimals
    from .._rounding.intended import Intended

    shared = decimals.with_shared_rounding(model)
    doubts = {} if model.exact_decimals or model.is_intended else decimals.roundings(shared)
    if not (doubts or (decimals.has_rounded_integrator(model) and not model.exact_decimals)):
        return model, []
    simpler, fractions = decimals.with_fractions(shared)
    simpler = replace(simpler, is_intended=True)
    derivation = derived(simpler, with_terms=False)
    assert isinstance(derivation, Intended)
    shares = [float(abs(simple - typed) / (simple or 1)) for typed, simple in fractions.items()]
    notes = []
    if derivation.is_too_large and len(fractions) < len(doubts):
        notes.append(
            f"{model.name} is too large for the rounding of its decimals to be allowed for, so "
            "they count as exact. Growth or an error of their size may be only that rounding."
        )
    if _has_own_decimals(model) and (short := decimals.left_exact(shared)):
        notes.append(
            f"Only some decimals of {model.name} count as rounded. These have too few digits, and "
            f"are taken as exact: {', '.join(short)}. Print weights to the same places."
        )
    moved = max([derivation.moved, *shares])
    if not moved:
        return simpler if model.terms else model, notes
    if model.integrator and model.integrator.name != "custom" and not _has_own_decimals(model):
        method = model.integrator.name
        notes.append(f"The coefficients of {method} are rounded, and are taken as intended.")
    else:
        notes.append(
            f"The decimals of {model.name} are taken as rounded. This is for the scheme that they "
            f"stand for, whose coefficients differ by up to {moved:.0e} of their size. "
            "--exact-decimals takes them as typed."
        )
    return simpler, notes
