"""The driver: it takes a scheme through the stages, and keeps what each has made.

1. Reading (`_language`). The text of a scheme file becomes a checked `Model`: syntax trees, with
   every name resolved. Nothing is evaluated. Methods by name are first written out as equations
   (`_methods`).
2. Linearising (`_symbol`). The model becomes a `Symbol`: the scheme and its pde about the base
   state, as small matrices by offset. From these, the cost of exact algebra is estimated.
3. Closed forms (`_formulas`, with the integrator from `_time`). A `Derivation` eliminates the
   auxiliaries, and gives terms and matrices. If the cost allows, it takes the characteristic
   polynomial too, and the scheme goes to the exact engine. Otherwise it goes to the numeric one.
   For the studies, rounded decimals first give way to what they stand for (`_rounding`).
4. C (`_c`). A `Source` lowers the closed forms to real operations, or the symbol to tables. Its
   package is the library that cffi loads; its files are for people.
5. The spectrum (`_spectrum`). It gives the roots at any wavenumber straight from the symbol, by
   NumPy and FLINT. A `Kernel` gives the modes in their places, from the C wherever that has them.
6. The line (`_line`). With ends or a grid, a `LineProblem` places the same stencils at each point.

The studies, the checks and the LaTeX start from the last four. A package and the files are kept
in the user's cache, so that a cached kernel of the exact engine starts without SymPy.
For that, these modules import each stage only when it is used.
"""

from .deriving import derive, derive_regimes, derive_still
from .evaluating import compile_kernel, line_problem, spectrum
from .exporting import c_files, keeping_function, max_dt_functions, reflection_functions
from .intending import intended
from .packaging import c_for_checks, c_kernels, package
from .reading import made_steady, model_of, read, with_amplitude, with_uniform_base

__all__ = [
    "c_files",
    "c_for_checks",
    "c_kernels",
    "compile_kernel",
    "derive",
    "derive_regimes",
    "derive_still",
    "intended",
    "keeping_function",
    "line_problem",
    "made_steady",
    "max_dt_functions",
    "model_of",
    "package",
    "read",
    "reflection_functions",
    "spectrum",
    "with_amplitude",
    "with_uniform_base",
]
