"""What a study may ask of a scheme, whichever engine it has and on any number of axes."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from .._formulas.derivation import Derivation
from .._language.axes import with_cell_sizes
from .._locks import cached_property
from .arrays import Reals
from .branches import NUMERIC_ACCURACY, Memory
from .domain import Domain
from .growth import Growth
from .kernel import Kernel
from .problem import Eigenproblem, eigenproblem
from .quantities import Quantities


class Spectrum:
    """Only `kernel` may use the C compiler, and only when it is first asked for.

    Attributes:
        model: The scheme as it was written.
        derivation: Its symbol, and those closed forms that it has.
    """

    def __init__(self, derivation: Derivation, make_kernel: Callable[[], Kernel]) -> None:
        self.model = derivation.model
        self.derivation = derivation
        self._make_kernel = make_kernel
        self._memory = Memory()

    @cached_property
    def kernel(self) -> Kernel:
        """The modes in their places on any arrays, with ω as in exp(i(ωt + kx))."""
        return self._make_kernel()

    @property
    def problem(self) -> Eigenproblem:
        """The matrices, and their roots at single points."""
        return eigenproblem(self.derivation)

    @property
    def domain(self) -> Domain:
        """The Brillouin zone, which holds all the Fourier modes that differ."""
        return self.problem.domain

    @property
    def physical_modes(self) -> int:
        """How many modes, at the front of the places, are physical."""
        return self.problem.physical

    @property
    def unknowns_per_axis(self) -> int:
        """How many unknowns a cell has along one axis for each field, such as p + 1 in DG.

        The grid then carries waves up to kΔx = π times that. With no pde, it is 1.
        """
        return self.problem.unknowns_per_axis

    def growth(self, values: Mapping[str, float]) -> Growth:
        """How fast its waves grow at these cell sizes and parameters, for any step."""
        without_step = {name: value for name, value in values.items() if name != "dt"}
        return Growth(self.problem, with_cell_sizes(self.model.axes, without_step))

    def dampings(self, values: Mapping[str, float], angles: Reals) -> Reals:
        """Im ω of the modes of one wave, in their places. It is quicker than compiling a kernel."""
        values = with_cell_sizes(self.model.axes, values)
        k = self.domain.kdx(angles) / np.array([values[name] for name in self.model.cell_sizes])
        quantities = Quantities(self.problem, values, NUMERIC_ACCURACY, self._memory)
        return quantities.damping("full", k[None])[0]
