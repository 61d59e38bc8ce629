"""The Python interface: a scheme, and everything that can be asked of it."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, overload

import sympy as sp
from numpy.typing import ArrayLike

from .. import _pipeline
from .._checks.verification import Verification, verify
from .._formulas.derivation import Derivation
from .._formulas.symbolic import Symbolic, frequency
from .._language import evaluation
from .._language.model import Model, written_name
from .._language.tokens import plain_name
from .._latex.math.presenter import Presenter, for_notebook
from .._line.problem import LineProblem
from .._locks import cached_property
from .._spectrum.kernel import Kernel
from .._spectrum.spectrum import Spectrum
from .._studies.ends.reflection import Reflection, reflection
from .._studies.proof import Proof, prove
from .._studies.resolution import Resolution, resolution
from .._studies.stability.verdict import AtPoint, OnArrays
from . import series
from .condition import Condition, condition, keeping_condition, line_condition
from .requests import Over, spans
from .series import Errors, ModifiedEquation, Series
from .stability import stability


class Scheme:
    """A scheme, and all that can be asked of it. `load`, `loads` and `from_dict` make one.

    A result that the scheme does not have, or not in closed form, is None. Lists of modes are in
    the order of the kernels' at the default parameters, for long waves. With ends or a grid, all
    but `stability`, `condition`, `reflection` and `verify` is for the interior.

    Attributes:
        name: That of its file.
        title: Its description in one line.
        label: Its name in tables and legends.
        unknowns: The names of the functions that it advances.

    Example:
        >>> import dispgen
        >>> dispgen.load("centred").F
        Matrix([[I*a*sin(dx*k)/dx]])
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        if model.amplitude:  # each is made now, so that any mistake in the scheme shows at once
            _ = self._kernel
        else:
            _ = self._line if model.line else None, self._typed if model.has_interior else None
        self._spectra: dict[str, Spectrum] = {}
        self.name: str = model.name
        self.title: str = model.title
        self.label: str = model.label or model.name
        self.unknowns: tuple[str, ...] = model.unknowns

    def __reduce__(self) -> tuple[Any, ...]:
        return Scheme, (self._model,)

    def __repr__(self) -> str:
        return f"<Scheme {self.name}: {self.title}>"

    def _repr_latex_(self) -> str | None:
        is_derived = self._model.has_interior and not self._model.amplitude
        if not is_derived:
            return None
        lines = list(self._typed.stencils())
        if self._model.line:
            lines.append((r"\text{(interior scheme, without its boundary conditions)}",))
        return for_notebook(lines)

    @cached_property
    def _derivation(self) -> Derivation:
        return _pipeline.derive(self._model)

    @cached_property
    def _typed(self) -> Presenter:
        return Presenter(self._derivation)

    @property
    def _symbolic(self) -> Symbolic:
        return self._typed.symbolic

    @cached_property
    def _line(self) -> LineProblem:
        return _pipeline.line_problem(self._model)

    @cached_property
    def _presenter(self) -> Presenter:
        """For the series, which are those of the scheme that rounded decimals stand for."""
        model = _pipeline.intended(self._model)
        return self._typed if model is self._model else Presenter(_pipeline.derive(model))

    @property
    def parameters(self) -> dict[str, float]:
        """The defaults of those that are not fixed."""
        return dict(self._model.parameters)

    @property
    def symbols(self) -> dict[str, sp.Symbol]:
        """The SymPy symbols of the wavenumbers, the steps and the parameters, by name."""
        return {
            name: self._derivation.known[name]
            for name in (*self._model.arguments, *self.parameters)
        }

    @property
    def linearised(self) -> list[sp.Expr]:
        """The linearised equations, each equal to 0, in symbols named like `q[n+1, j]`."""
        return list(self._symbolic.linearised)

    @property
    def terms(self) -> dict[str, sp.Expr]:
        """The named terms and the entries of F."""
        cells, flux = self._model.matrix_terms().items(), self.F
        return self._symbolic.terms | {name: flux[at] for name, at in cells if flux is not None}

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
    def characteristic_polynomial(self) -> sp.Expr | None:
        """Factored: of F in `lambda`, or for a fully discrete scheme, in `mu`."""
        return None if self._derivation.obstacle else self._symbolic.characteristic_polynomial

    @property
    def state(self) -> list[tuple[str, Fraction]]:
        """The functions on which `amplification` acts, each with its level relative to n."""
        return [(written_name(name), level) for name, level in self._derivation.state]

    @property
    def amplification(self) -> sp.ImmutableMatrix | None:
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
        """Whether an equation between terms holds, for all wavenumbers, steps and parameters.

        Args:
            identity: "LEFT = RIGHT", in terms, parameters, k, dx and dt. Lines before the last
                may define names for it.

        Example:
            >>> import dispgen
            >>> dispgen.load("fdvm1").prove("G = H - H^3*C/3").holds
            True
        """
        return prove(self._symbolic, identity)

    def series(self, term: str, order: int) -> Series:
        """The Taylor series of a term in Δx.

        Args:
            term: One of the names in `terms`. With `_exact` after it, its exact value.
            order: The highest power to give.

        Example:
            >>> import dispgen
            >>> dispgen.load("upwind").series("F_qq", 1).expression
            a*dx*k**2/2 + I*a*k
        """
        return series.term_series(self._presenter, term, order)

    def errors(self, order: int | None = None) -> Errors:
        """The orders of accuracy against the pde, and the series of the errors.

        Args:
            order: The highest power of Δx to give. By default, that is far enough to show the
                leading errors in phase and in damping.

        Example:
            >>> import dispgen
            >>> dispgen.load("upwind3").errors().space_order
            3
        """
        return series.errors(self._presenter, order)

    def modified_equation(self, order: int = 4) -> ModifiedEquation:
        """The pde that the long waves follow exactly, for a scheme in one field and any helpers.

        Args:
            order: The highest derivative in x to give.

        Example:
            >>> import dispgen
            >>> dispgen.load("upwind").modified_equation(1).coefficients
            {(0, 1): -a}
        """
        return series.modified(self._presenter, order)

    @cached_property
    def _kernel(self) -> Kernel:
        return _pipeline.compile_kernel(self._model)

    def _spectrum(self, varied: Iterable[str] = ()) -> Spectrum:
        model = _pipeline.intended(self._model, list(map(plain_name, varied)))
        if model.fingerprint not in self._spectra:
            self._spectra[model.fingerprint] = _pipeline.spectrum(model)
        return self._spectra[model.fingerprint]

    def compile(self) -> Kernel:
        """The compiled kernels, from the cache if they are there.

        Example:
            >>> import dispgen
            >>> dispgen.load("upwind").compile()
            <Kernel upwind(k, dx, dt, a)>
        """
        return self._kernel

    @overload
    def stability(
        self, /, dx: float | None = None, dt: float | None = None, **parameters: float | Over
    ) -> AtPoint: ...

    @overload
    def stability(
        self, /, dx: ArrayLike, dt: ArrayLike | None = None, **parameters: ArrayLike
    ) -> OnArrays: ...

    def stability(
        self, /, dx: ArrayLike | None = None, dt: ArrayLike | None = None, **parameters: Any
    ) -> AtPoint | OnArrays:
        """The largest stable step, and the mode that sets it. Steps and parameters may be arrays.

        Args:
            dx: The cell size. A scheme with no dt or no dx in it needs none.
            dt: A step at which to give the growth too.
            **parameters: Values in place of the defaults, and three options. `growth=G` gives the
                limit for |μ| ≤ 1 + G. `over` gives the stable ranges of "dt" or of a parameter:
                a name, a list of names, or a mapping to (low, high). `keep` is "positive" or
                "max-norm", and asks for the steps that keep that property. If the scheme has a
                parameter of the same name, the option is `_growth`, `_over` or `_keep`.

        Example:
            >>> import dispgen
            >>> upwind = dispgen.load("upwind")
            >>> upwind.stability(dx=1, a=[1, 2]).max_dt
            array([1. , 0.5])
            >>> upwind.stability(dx=1, dt=0.5, over="a").ranges
            {'a': [(0.0, 2.0)]}
        """
        growth, asked, keep = (
            parameters.pop("_" * (name in self.parameters) + name, None)
            for name in ("growth", "over", "keep")
        )
        steps = {name: step for name, step in (("dx", dx), ("dt", dt)) if step is not None}
        over = spans(self._model, asked or ())
        self._refuse_an_amplitude()
        return stability(self._model, self._spectrum, parameters | steps, growth or 0.0, over, keep)

    def _refuse_an_amplitude(self) -> None:
        if self._model.amplitude:
            raise self._model.only_approximate()

    def condition(self, keep: str | None = None) -> Condition:
        """The stability condition as a formula, checked against `stability`.

        Args:
            keep: "positive" or "max-norm", for the steps that keep that property instead.

        Example:
            >>> import dispgen
            >>> dispgen.load("centred").condition().condition
            dt*Abs(a)/dx <= 2*sqrt(2)
        """
        self._refuse_an_amplitude()
        line = self._line if self._model.line else None
        if keep is not None:
            return keeping_condition(self._spectrum(), line, keep)
        return line_condition(line) if line else condition(self._spectrum())

    def reflection(
        self, /, end: str | None = None, mode: int | None = None, **values: float
    ) -> Reflection:
        """What returns of a physical wave that runs into an end.

        Args:
            end: "left" or "right". By default, the first that has boundary lines.
            mode: The place of the incident wave among the modes. By default, the first whose
                group velocity points at that end.
            **values: The wavenumbers, the steps, and parameters in place of the defaults.

        Example:
            >>> import dispgen
            >>> f"{dispgen.load('sponge').reflection(k=0.5, dx=1, dt=0.5).reflection:.0e}"
            '2e-04'
        """
        return reflection(self._line, evaluation.given_numbers(self._model, values), end, mode)

    def resolution(
        self, /, tolerance: float, k: float = 1.0, courant: float = 0.4, **parameters: float
    ) -> Resolution:
        """The grid that keeps the dispersion error of each physical mode under a tolerance.

        Args:
            tolerance: On |ω - ω_exact| / |ω_exact|.
            k: The wavenumber to resolve.
            courant: The Courant number, or Δt/Δx if the scheme has no `speed`.
            **parameters: Values in place of the defaults.

        Example:
            >>> import dispgen
            >>> round(dispgen.load("upwind").resolution(0.01).points_per_wavelength)
            189
        """
        return resolution(self._spectrum(parameters), tolerance, courant, parameters | {"k": k})

    def verify(self, /, **values: Any) -> Verification:
        """Check the kernels against SymPy, and the analysis against a run of the scheme.

        Args:
            **values: dx, dt or parameters for the run. The others are chosen or drawn. `keep`,
                as for `stability`, also checks the limit of that property.

        Raises:
            CheckError: A check has failed.

        Example:
            >>> import dispgen
            >>> dispgen.load("upwind").verify(a=2).run_error < 1e-12
            True
        """
        keep = values.pop("_" * ("keep" in self.parameters) + "keep", None)
        return verify(self._model, evaluation.given_numbers(self._model, values), keep=keep)
