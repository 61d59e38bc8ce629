"""What a study may ask of a scheme, whichever engine finds its modes."""

from __future__ import annotations

from typing import Protocol

from codegen._formulas.derivation import Derivation
from codegen._language.model import Model
from codegen._spectrum.kernel import Kernel


class Spectrum(Protocol):
    """A study that needs the polynomial, or the matrices, asks for its engine by name."""

    model: Model
    derivation: Derivation
    """The symbol, and those closed forms that the scheme has."""
    kernel: Kernel
    """The modes at any wavenumbers, with ω as in exp(i(ωt + kx)). It names the engine."""

    @property
    def sides(self) -> tuple[int, ...]:
        """The signs of k that differ. With real coefficients, -k mirrors k."""

    @property
    def unknowns_per_field(self) -> int:
        """How many unknowns a cell has for each field of the pde, such as p + 1 in DG.

        The grid then carries waves up to kΔx = π times that. With no pde, it is 1.
        """
