"""The Python interface: a scheme, and everything that can be asked of it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import sympy as sp

from codegen import _pipeline
from codegen._api import series
from codegen._api.series import Errors, ModifiedEquation, Series
from codegen._checks.verification import Verification, verify
from codegen._formulas.symbolic import frequency
from codegen._language import evaluation
from codegen._language.decoding import parse_toml
from codegen._language.document import from_table
from codegen._language.model import Model, written_name
from codegen._language.reader import fix_parameters, read_model
from codegen._language.source import Source
from codegen._language.statements import with_options
from codegen._latex.math.presenter import Presenter, for_notebook
from codegen._spectrum.kernel import Kernel
from codegen._studies.proof import Proof, prove
from codegen._studies.resolution import Resolution, resolution
from codegen._studies.stability.verdict import Stability, stability
from codegen.errors import InputError

_Fixed = Mapping[str, Any] | None
_Assumed = str | Sequence[str] | None


def load(
    scheme: str | os.PathLike[str],
    fix: _Fixed = None,
    *,
    time: Any = None,
    assume: _Assumed = None,
    convention: str | None = None,
) -> Scheme:
    """A built-in or a file.

    `fix` gives parameters exact values, and `time` swaps the integrator. `assume` adds inequalities
    such as "abs(U) < sqrt(g*H)". `convention` is "wt+kx" or "kx-wt".
    """
    if not isinstance(scheme, str | os.PathLike):
        raise InputError(f"a scheme is a name or a path, not {type(scheme).__name__}.")
    model = _pipeline.read(scheme if isinstance(scheme, str) else Path(scheme), time)
    return _made(model, fix, assume, convention)


def loads(
    text: str,
    fix: _Fixed = None,
    *,
    time: Any = None,
    name: str = "scheme",
    assume: _Assumed = None,
    convention: str | None = None,
) -> Scheme:
    """A scheme from the text of a scheme file. The other arguments are as for `load`."""
    if not isinstance(text, str):
        raise InputError(f"loads takes text, not {type(text).__name__}.")
    document = from_table(*parse_toml(text, "<string>"), name)
    return _made(read_model(document, time), fix, assume, convention)


def from_dict(
    table: Mapping[str, Any],
    fix: _Fixed = None,
    *,
    time: Any = None,
    name: str = "scheme",
    assume: _Assumed = None,
    convention: str | None = None,
) -> Scheme:
    """A scheme from a dictionary with the keys of a scheme file. The rest is as for `load`."""
    document = from_table(table, Source("<dict>"), name)
    return _made(read_model(document, time), fix, assume, convention)


def _made(model: Model, fix: _Fixed, assume: _Assumed, convention: str | None) -> Scheme:
    return Scheme(fix_parameters(with_options(model, assume, convention), fix or {}))


class Scheme:
    """Made by `load`, `loads` or `from_dict`. A result that the scheme does not have is None.

    Lists of modes are in the order of the kernels' at the default parameters, for long waves.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._derivation = model, _pipeline.derive(model)
        self._presenter = Presenter(self._derivation)
        self._symbolic = self._presenter.symbolic
        self.name: str = model.name
        self.title: str = model.title
        self.label: str = model.label or model.name
        self.unknowns: tuple[str, ...] = model.unknowns

    def __reduce__(self) -> tuple[Any, ...]:
        return Scheme, (self._model,)

    def __repr__(self) -> str:
        return f"<Scheme {self.name}: {self.title}>"

    def _repr_latex_(self) -> str:
        return for_notebook(self._presenter.stencils())

    @property
    def parameters(self) -> dict[str, float]:
        """The defaults of those that are not fixed."""
        return dict(self._model.parameters)

    @property
    def symbols(self) -> dict[str, sp.Symbol]:
        """The SymPy symbols of k, dx, dt and the parameters, by name."""
        return {name: self._derivation.known[name] for name in ("k", "dx", "dt", *self.parameters)}

    @property
    def linearised(self) -> list[sp.Expr]:
        """The linearised equations, each equal to 0, in symbols named like `q[n+1, j]`."""
        return list(self._symbolic.linearised)

    @property
    def terms(self) -> dict[str, sp.Expr]:
        """The named terms and the entries of F."""
        return dict(self._symbolic.terms)

    @property
    def F(self) -> sp.ImmutableMatrix | None:
        """The matrix in dq/dt = -F q, for a method of lines."""
        return self._symbolic.F

    @property
    def F_exact(self) -> sp.ImmutableMatrix | None:
        """The same for the pde, if that is of first order in the unknowns."""
        return self._symbolic.F_exact

    @property
    def eigenvalues(self) -> tuple[sp.Expr, ...] | None:
        """Of F, if they have a closed form."""
        return spectrum.eigenvalues if (spectrum := self._symbolic.spectrum) else None

    @property
    def eigenvectors(self) -> sp.ImmutableMatrix | None:
        """Of F, as columns."""
        return spectrum.eigenvectors if (spectrum := self._symbolic.spectrum) else None

    @property
    def eigenvalues_exact(self) -> tuple[sp.Expr, ...] | None:
        """Of F_exact."""
        spectrum = self._symbolic.exact_spectrum
        return spectrum.eigenvalues if spectrum and spectrum.flux else None

    @property
    def eigenvectors_exact(self) -> sp.ImmutableMatrix | None:
        """Of F_exact, as columns."""
        return spectrum.eigenvectors if (spectrum := self._symbolic.exact_spectrum) else None

    @property
    def characteristic_polynomial(self) -> sp.Expr:
        """Factored: of F in `lambda`, or for a fully discrete scheme, in `mu`."""
        return self._symbolic.characteristic_polynomial

    @property
    def state(self) -> list[tuple[str, Fraction]]:
        """The functions on which `amplification` acts, each with its level relative to n."""
        return [(written_name(name), level) for name, level in self._derivation.state]

    @property
    def amplification(self) -> sp.ImmutableMatrix:
        """The matrix of one step."""
        return self._symbolic.amplification

    @property
    def mu(self) -> tuple[sp.Expr, ...] | None:
        """The amplification factors, if they have a closed form."""
        return self._symbolic.mu

    @property
    def omega(self) -> tuple[sp.Expr, ...] | None:
        """ln μ / (iΔt) for each μ; with the convention "kx-wt", its negative."""
        return self.mu and self._signed(map(frequency, self.mu))

    @property
    def omega_exact(self) -> tuple[sp.Expr, ...] | None:
        """The frequencies of the pde, if they have a closed form."""
        spectrum = self._symbolic.exact_spectrum
        return self._signed(spectrum.omega) if spectrum and spectrum.omega else None

    def _signed(self, frequencies: Iterable[sp.Expr]) -> tuple[sp.Expr, ...]:
        return tuple(omega if self._model.sign > 0 else -omega for omega in frequencies)

    def prove(self, identity: str) -> Proof:
        """Whether an equation between terms and parameters holds, such as "G = H - H^3*C/3"."""
        return prove(self._symbolic, identity)

    def series(self, term: str, order: int) -> Series:
        """The Taylor series of a term in Δx, through the given power."""
        return series.term_series(self._presenter, term, order)

    def errors(self, order: int | None = None) -> Errors:
        """Against the pde, through a power of Δx; by default far enough for phase and damping."""
        return series.errors(self._presenter, order)

    def modified_equation(self, order: int = 4) -> ModifiedEquation:
        """Through that many derivatives in x, for a scheme with one unknown."""
        return series.modified(self._presenter, order)

    @cached_property
    def _kernel(self) -> Kernel:
        return _pipeline.compile_kernel(self._model)

    def compile(self) -> Kernel:
        """The compiled kernels, from the cache if they are there."""
        return self._kernel

    def stability(self, /, dx: Any, dt: Any = None, **parameters: Any) -> Stability:
        """The step limit; with `dt`, the growth at that step too. Any argument may be an array."""
        steps = {"dx": dx} if dt is None else {"dx": dx, "dt": dt}
        return stability(self._derivation, self._kernel, parameters | steps)

    def resolution(
        self, /, tolerance: float, k: float = 1.0, courant: float = 0.4, **parameters: float
    ) -> Resolution:
        """The grid that keeps the dispersion error of each physical mode under the tolerance."""
        return resolution(self._derivation, self._kernel, tolerance, courant, parameters | {"k": k})

    def verify(self, /, **values: float) -> Verification:
        """Check the kernels, and run the scheme. Takes dx, dt and parameters for the run."""
        return verify(self._model, evaluation.given_numbers(self._model, values))
