"""A build: derive, emit C and LaTeX, compile, cross-check, and only then write."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .. import _cache, _pipeline, _progress
from .._background import background
from .._checks.verification import (
    Verification,
    verified,
    verified_conditions,
    verified_kernels,
)
from .._language.model import Model, distinct_names
from .._language.source import suggestion
from .._notes import note
from .._paths import TEMPLATES
from ..errors import CheckError, InputError, ToolError
from .folder import BUILD, Changes, Folder
from .macros import with_shared_macros

if TYPE_CHECKING:
    from .._latex.documents.fragments import Fragments


@dataclass(frozen=True)
class Layout:
    wide: bool
    templates: Path | None
    prefix: str = ""  # of every label, and of the schemes' names in macros
    order: int | None = None  # the highest power of Δx in the series of the terms

    def key(self) -> str:
        """Changes with the options and with any of the user's templates."""
        if not re.fullmatch(r"[A-Za-z0-9:_-]*", self.prefix):
            raise InputError(
                f"a label prefix takes letters, digits, -, _ and :, not '{self.prefix}'."
            )
        options = f"{self.wide} {self.prefix} {self.order}"
        if self.templates is None:
            return options
        if not self.templates.is_dir():
            raise InputError(f"the template folder {self.templates} does not exist.")
        ours = sorted(path.name for path in (TEMPLATES / "latex").iterdir())
        found = sorted(path for path in self.templates.rglob("*.j2") if path.is_file())
        if not any(path.name in ours for path in found):
            raise InputError(f"{self.templates} holds none of the templates: {', '.join(ours)}.")
        return _cache.digest(options, *(part for p in found for part in (str(p), p.read_bytes())))


@dataclass(frozen=True)
class Built:
    files: list[str]
    changes: Changes
    seconds: dict[str, float]
    checks: dict[str, Verification]  # by scheme


def fragments(models: Sequence[Model], layout: Layout) -> Fragments:
    from .._latex.documents.case import cases_of
    from .._latex.documents.fragments import Fragments
    from .._latex.documents.page import ARTICLE, TWO_COLUMNS
    from .._studies.accuracy.taylor import checked_order

    order = None if layout.order is None else checked_order(layout.order)
    schemes = []
    for given, label in zip(models, distinct_names(models, labelled=True), strict=True):
        model = _pipeline.intended(given)
        still, regimes = _pipeline.derive_still(model), _pipeline.derive_regimes(model)
        schemes.append(cases_of(label, _pipeline.derive(model), still, regimes, order))
    measures = TWO_COLUMNS if layout.wide else ARTICLE
    return Fragments(schemes, measures, layout.templates, layout.prefix)


def check_names(models: Sequence[Model]) -> None:
    seen: dict[str, str] = {}
    for model, name in zip(models, distinct_names(models), strict=True):
        plain = re.sub(r"[^a-z0-9]+", " ", model.name.lower()).strip()
        if plain in seen:
            raise InputError(
                f"'{seen[plain]}' and '{name}' would write the same files. Rename one."
            )
        seen[plain] = name


def _chosen_kernels(models: Sequence[Model], written: Sequence[str] | None) -> list[str] | None:
    """The kernels that these names stand for. A term needs no term_, and - may stand for _."""
    if written is None:
        return None
    known = {name for model in models for name in _pipeline.c_kernels(model)} | {"max_dt"}
    chosen = []
    for name in written:
        spellings = (name, name.replace("-", "_"), f"term_{name}")
        if (found := next((one for one in spellings if one in known), None)) is None:
            raise InputError(f"there is no C kernel '{name}'. {suggestion(name, known)}")
        chosen.append(found)
    return chosen


def _c_files(model: Model, chosen: Sequence[str] | None) -> dict[str, bytes]:
    has_limit = "max_dt" in (chosen or ()) and bool(_pipeline.max_dt_functions(model))
    own = [*_pipeline.c_kernels(model), *["max_dt"] * has_limit]
    if lacking := [name for name in chosen or () if name not in own]:
        note(f"{model.name} has no C kernel {' or '.join(lacking)}.")
    if chosen is not None and len(lacking) == len(chosen):
        return {}
    if _pipeline.package(model)["method"] == "numeric":
        note(
            f"{model.name} takes the numeric engine, so its C finds the modes in doubles alone. "
            "The header says how accurate they are."
        )
    if model.line:
        note(
            f"The files of {model.name} are for its interior scheme, unless they say that they "
            "include its boundaries. The boundary conditions may lower the stability limit, so "
            "it has no C function max_dt. `dispgen stability` gives the limit with them."
        )
    files = _pipeline.c_files(model, chosen).items()
    return {f"c/{name}": text.encode() for name, text in files}


def _check_functions(models: Sequence[Model]) -> None:
    """upwind has a kernel exact_omega, and upwind-exact one called omega: one name in C."""
    owners: dict[str, str] = {}
    for model in models:
        package = _pipeline.package(model)
        for kernel in (
            k for kind in ("general", "still", "tabled") for k in package[kind].values()
        ):
            for function in (kernel["point_name"], kernel["array_name"]):
                if owners.setdefault(function, model.name) != model.name:
                    raise InputError(
                        f"'{owners[function]}' and '{model.name}' would both define the C function "
                        f"{function}. Rename one."
                    )


def _keeping(made: Fragments, model: Model) -> tuple[str, str]:
    from .._latex.documents import keeping

    derivation, formula, function = _pipeline.keeping_function(model)
    if formula.obstacle:
        note(f"{model.name} has no formula for '{model.keep}': {formula.obstacle}.")
    elif not function:
        note(f"For '{model.keep}', {model.name} has no bound on the step, and so no C function.")
    return keeping.fragment(made.page, derivation, formula, model.keep)


def _latex_files(models: Sequence[Model], layout: Layout) -> dict[str, bytes]:
    def make() -> dict[str, str]:
        made = fragments(models, layout)
        texts = made.texts()
        cited: dict[str, str] = {}
        if any(model.line for model in models):
            from . import ends

            texts |= made.wrapped(ends.fragments(made.page, models))
            cited = ends.condition_macros(made.page, models)
        texts |= made.wrapped([_keeping(made, model) for model in models if model.keep])
        return texts | {"macros": made.macros(cited)}

    texts = _cache.remember(make, "latex", layout.key(), *(model.fingerprint for model in models))
    return {f"latex/{name}.tex": text.encode() for name, text in texts.items()}


def check(
    models: Sequence[Model], out: Path, layout: Layout, kernels: Sequence[str] | None = None
) -> list[str]:
    """The names of the files, if the folder holds just these, as a build would write them."""
    check_names(models)
    chosen = _chosen_kernels(models, kernels)
    files = {name: text for model in models for name, text in _c_files(model, chosen).items()}
    files |= _latex_files(models, layout)
    folder = Folder(out, BUILD)
    if faults := folder.faults(with_shared_macros(files, folder)):
        raise CheckError(
            "\n  ".join([f"{out} is out of date. Build again, and remove any orphans.", *faults])
        )
    return sorted(files)


def build(
    models: Sequence[Model],
    out: Path,
    layout: Layout,
    force: bool = False,
    kernels: Sequence[str] | None = None,
) -> Built:
    """Write the C, of all kernels or of some, and the LaTeX. `force` replaces others' files."""
    check_names(models)
    seconds: dict[str, float] = {}

    @contextmanager
    def timed(name: str) -> Iterator[None]:
        start = time.perf_counter()
        with _progress.stage(name):
            yield
        seconds[name] = time.perf_counter() - start

    files: dict[str, bytes] = {}
    folder = Folder(out, BUILD, force)
    # Each scheme is compiled and checked on another core while this process goes on.
    with background() as others:
        with timed("derive and emit C"):
            checking, chosen = [], _chosen_kernels(models, kernels)
            for model in _progress.counted("schemes", models):
                _pipeline.package(model)  # before the copy starts, so that it finds it made
                checking.append(others.start(partial(verified_kernels, model)))
                files |= _c_files(model, chosen)
            _check_functions(models)
        with timed("emit LaTeX"):
            files = with_shared_macros(files | _latex_files(models, layout), folder)
        try:
            with timed("compile"):
                for model in models:
                    verified_conditions(model)
                for wait in _progress.counted("schemes", checking):
                    wait()
        except ToolError as error:
            folder.update(files)
            raise ToolError(
                f"{error}\nThe C and LaTeX were written to {out}, but not checked."
            ) from None
    with timed("cross-check"):
        checks = {
            model.name: verified(model) for model in models
        }  # from the cache, with their notes
    return Built(sorted(files), folder.update(files), seconds, checks)
