"""The two engines, each a Spectrum."""

from __future__ import annotations

from codegen._formulas.derivation import Derivation
from codegen._spectrum.kernel import Kernel
from codegen._spectrum.numeric.caller import NumericCaller


class ExactSpectrum:
    """The modes are the roots of the characteristic polynomial, which the derivation holds."""

    def __init__(self, derivation: Derivation, kernel: Kernel) -> None:
        self.model, self.derivation, self.kernel = derivation.model, derivation, kernel

    @property
    def sides(self) -> tuple[int, ...]:
        return self.derivation.sides

    @property
    def unknowns_per_field(self) -> int:
        exact = self.derivation.exact
        return max(1, self.derivation.space.degree // exact.degree) if exact else 1


class NumericSpectrum:
    """The modes are the eigenvalues of compiled matrices, which `caller` also gives in no order."""

    def __init__(self, derivation: Derivation, kernel: Kernel) -> None:
        self.model, self.derivation, self.kernel = derivation.model, derivation, kernel
        assert isinstance(kernel._call, NumericCaller)
        self.caller = kernel._call

    @property
    def sides(self) -> tuple[int, ...]:
        return self.derivation.symbol.sides

    @property
    def unknowns_per_field(self) -> int:
        modes = self.caller.precise
        return max(1, modes.in_space // modes.physical) if modes.pde else 1
