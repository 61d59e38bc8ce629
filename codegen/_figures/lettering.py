"""The words and symbols about a figure, in the letters of the scheme's own file."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .._language.axes import with_cell_sizes
from .._latex.math.notation import Notation, notation_of
from .data import Subject

_GREEK = ("mu", "omega", "lambda")
_ON_AXES = {"dy": r"\Delta y", "dz": r"\Delta z", "kx": "k_x", "ky": "k_y", "kz": "k_z"}


def _symbol(subjects: Sequence[Subject], name: str) -> str:
    """Of a step, a wavenumber or a parameter: that of the schemes if they agree."""
    if name == "k" and subjects[0].model.dimensions > 1:
        return "k"  # the length of the wavevector, with a sign
    found = {notation_of(subject.model)[name] for subject in subjects}
    return found.pop() if len(found) == 1 else Notation((), _ON_AXES)[name]


def lettered(subjects: Sequence[Subject], label: str) -> str:
    """With each @name, such as @dx or @mu, replaced by its symbol. Ours give way to a file's."""

    def markup(found: re.Match[str]) -> str:
        if found[1] not in _GREEK:
            return _symbol(subjects, found[1])
        return max((notation_of(one.model).own(f"\\{found[1]}") for one in subjects), key=len)

    return re.sub(r"@([a-z]+)", markup, label)


def setting(subjects: Sequence[Subject], *left_out: str, **shown: float) -> str:
    """The values at which a figure is drawn, in LaTeX, without those on which schemes differ."""
    first, values = subjects[0], dict[str, set[float]]()
    for subject in subjects:
        model = subject.model
        fixed = {name: value for name, (_, value) in model.fixed.items()}
        given = with_cell_sizes(model.axes, {"dx": 1.0, **subject.given})
        sizes = {name: given[name] for name in model.cell_sizes}
        if "dx" in left_out:  # a size that was not given varies with it
            sizes = {name: size for name, size in sizes.items() if name in subject.given}
        for name, value in {**shown, **sizes, **model.parameters, **fixed, **subject.given}.items():
            values.setdefault(name, set()).add(value)
    parts = [
        f"${_symbol(subjects, name)} = {min(found):g}$"
        for name, found in values.items()
        if len(found) == 1 and name not in left_out
    ]
    if "dx" in left_out:
        varying = (name for name in first.model.cell_sizes[1:] if name not in (*values, *left_out))
        parts += [lettered(subjects, f"$@{name} = @dx$") for name in varying]
    several = [subject for subject in subjects if subject.model.dimensions > 1]
    for degrees in dict.fromkeys(one.degrees for one in several if "angle" not in left_out):
        parts.append("along " + " and up ".join(rf"${angle:.3g}^\circ$" for angle in degrees))
    if first.space_only:
        parts.append(lettered(subjects, r"$@dt \to 0$"))
    elif "dt" not in (*values, *left_out):
        ratio = "Courant number" if first.model.speed else lettered(subjects, "$@dt/@dx$ =")
        parts.append(f"{ratio} {first.courant:g}")
    return ", ".join(parts)


def convention(subject: Subject) -> str:
    """The form of a mode."""
    place = r"\mathbf{k} \cdot \mathbf{x}" if subject.model.dimensions > 1 else "@k x"
    phase = f"@omega t + {place}" if subject.model.sign > 0 else f"{place} - @omega t"
    return lettered([subject], f"modes $e^{{i({phase})}}$").replace("k x", "kx")
