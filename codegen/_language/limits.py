"""Bounds on input. docs/scheme-files.md states them."""

FILE_BYTES = 1_000_000
EXTENDS_DEPTH = 16
NESTING = 50
EQUATIONS = 600
PARAMETERS = 24
TERMS = 100
ASSUMPTIONS = 12
UNKNOWNS = 64
STATE = 192  # functions and time levels that one step of a fully discrete scheme reads
EXACT_UNKNOWNS = 8
EXACT_MODES = 24
STAGES = 16
SPACE_OFFSET = 16
TIME_OFFSET = 6
STENCIL_WIDTH = 64  # cells, once the auxiliaries are eliminated
EXPONENT = 64
FACTORS = 100  # in one product
EXTREMES = 12  # arguments of one min or max
NUMBER_LENGTH = 100
MAGNITUDE = 300  # numbers lie within 10^-300 and 10^300
EXPRESSION_SIZE = 50_000  # operations, with constants and powers written out
BASE_VALUE_SIZE = 5_000  # the same for a value at the base state, with auxiliaries written out
POLYNOMIAL_TERMS = 200_000
KERNEL_OPERATIONS = 40_000
SERIES_ORDER = 30
SERIES_TERMS = 6_000  # in the error of one mode, past the order that is given by default
