"""lambdify, Numba and JAX, given the written formulas or our own lowered operations."""

import cmath
import math
from importlib.util import find_spec

import numpy as np
import sympy as sp

from codegen._c.lowering.kernels import Kernels
from formulas import fdvm

NAMES = ("k", "dx", "dt", "g", "H", "U")
_PYTHON = {
    "negate": "-{}",
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "sqrt": "m.sqrt({})",
    "abs": "abs({})",
    "sign": "m.copysign(1.0, {})",
    "min": "m.minimum({}, {})",
    "max": "m.maximum({}, {})",
}
# The peers get log1p alone, which is cheaper than our choice between it and log.
_ROUTINES = {
    "dg_sincos": ["m.sin({})", "m.cos({})"],
    "dg_atan2": ["m.arctan2({}, {})"],
    "dg_log": ["m.log1p({1})"],
}


def _numba(point):
    import numba

    point = numba.njit(point, fastmath=True, error_model="numpy", inline="always")

    @numba.njit(parallel=True, fastmath=True, error_model="numpy")
    def sweep(k, dx, dt, g, H, U):
        out = np.empty((len(k), 2), np.complex128)
        for n in numba.prange(len(k)):
            out[n, 0], out[n, 1] = point(k[n], dx, dt, g, H, U)
        return out

    return sweep


def _jax(make):
    import jax

    jax.config.update("jax_enable_x64", True)
    compiled = jax.jit(make(jax.numpy))
    return lambda *values: jax.block_until_ready(compiled(*values))


def as_written(order, current):
    symbols = sp.symbols(NAMES, real=True)
    exact = fdvm(order, current, (sp.exp, sp.sin, sp.cos, sp.sqrt, sp.log, sp.Max, sp.Min, sp.I))
    peers = {"lambdify": sp.lambdify(symbols, exact(*symbols), "numpy", cse=True)}
    if find_spec("numba"):
        peers["Numba"] = _numba(
            fdvm(order, current, (cmath.exp, math.sin, math.cos, np.sqrt, cmath.log, max, min, 1j))
        )
    if find_spec("jax"):
        peers["JAX"] = _jax(
            lambda m: fdvm(
                order, current, (m.exp, m.sin, m.cos, m.sqrt, m.log, m.maximum, m.minimum, 1j)
            )
        )
    return peers


def _lowered_function(derivation, m, choice):
    outputs = next(k for k in Kernels(derivation, NAMES, "") if k.name == "omega").outputs
    program, wanted = outputs[0].program, [value.number for value in outputs]
    lines = [f"def omega({', '.join(NAMES)}):"]
    for number in program.needed(wanted):
        node = program.nodes[number]
        source = program.nodes[node.args[0]] if node.op == "result" else node
        args = [f"t{arg}" for arg in source.args]
        if node.op == "result":
            lines.append(f"t{number} = {_ROUTINES[source.data.routine][node.data].format(*args)}")
        elif node.op in ("input", "constant"):
            lines.append(
                f"t{number} = {NAMES[node.data] if node.op == 'input' else float(node.data)}"
            )
        elif node.op != "call":
            lines.append(f"t{number} = {_PYTHON.get(node.op, choice).format(*args)}")
    lines.append("return pair(t{}, t{}), pair(t{}, t{})".format(*wanted))
    space = {"m": m, "pair": complex if "if" in choice else lambda re, im: re + 1j * im}
    exec("\n    ".join(lines), space)
    return space["omega"]


def lowered(derivation):
    where = "m.where({} < {}, {}, {})"
    peers = {"lambdify": _lowered_function(derivation, np, where)}
    if find_spec("numba"):
        peers["Numba"] = _numba(_lowered_function(derivation, np, "{2} if {0} < {1} else {3}"))
    if find_spec("jax"):
        peers["JAX"] = _jax(lambda m: _lowered_function(derivation, m, where))
    return peers
