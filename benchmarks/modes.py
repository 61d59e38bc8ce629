"""Modes with no closed form, against eigvals of matrices that are made beforehand. Prints Markdown.

Our time includes the assembly and the places, and each call has a new step, so no rays are kept
for a fully discrete scheme. The target is a lead of 10 on all cores, and the aim is 20. For 64
unknowns it is the speed of release 1.1.0, which against_release.py compares. For D3Q15, whose modes
meet often, it is 1 for μ, and 10 for the spectral radius, which needs no mode ordering.
"""

import itertools
import sys

import numpy as np

import dispgen
from speed import LARGE, agree, print_table, timed

sys.path.insert(0, str(LARGE.parent))

import large  # noqa: E402

BOX, LINE = np.linspace(-np.pi, np.pi, 300), np.linspace(0.01, 3.1, 10_000)
WAVEVECTORS = {"kx": BOX[:, None], "ky": BOX}
EDGE = np.linspace(-np.pi, np.pi, 40)
CUBE = {"kx": EDGE[:, None, None], "ky": EDGE[:, None], "kz": EDGE}


def row(work, scheme, dt, quantity="mu", **values):
    kernel, calls = scheme.compile(), itertools.count(1)
    function = getattr(kernel, quantity)
    matrices = kernel.amplification(dx=1, dt=dt, **values)
    matrices = matrices.reshape(-1, *matrices.shape[-2:])
    found = function(dx=1, dt=dt, **values).reshape(len(matrices), -1)
    wanted = np.linalg.eigvals(matrices)
    if quantity == "spectral_radius":
        wanted = abs(wanted).max(axis=1, keepdims=True)
    agree(found, wanted, "eigvals", floor=1e-11)

    def ours(threads=None):
        return function(dx=1, dt=dt * (1 + 1e-4 * next(calls)), threads=threads, **values)

    runs = {"all": ours, "one": lambda: ours(1), "eigvals": lambda: np.linalg.eigvals(matrices)}
    ns = timed(runs, len(matrices))
    leads = (f"{ns['eigvals'] / ns[threads]:.1f}" for threads in ("all", "one"))
    return [work, f"{ns['all'] / 1000:.2f}", f"{ns['eigvals'] / 1000:.1f}", *leads]


def rows():
    elastic, dg7 = (
        dispgen.load(LARGE / f"{name}.toml") for name in ("elastic-si", "dg7-acoustics")
    )
    d2q9, steps = dispgen.load("d2q9"), np.linspace(0.001, 0.03, 100)[:, None]
    yield row("Staggered elasticity, 300 × 300 wavevectors", elastic, 2e-4, **WAVEVECTORS)
    yield row("d2q9, the same grid", d2q9, 1, **WAVEVECTORS)
    yield row("d2q9 at τ = 0.8", d2q9, 1, tau=0.8, **WAVEVECTORS)
    yield row("dg7-acoustics, 10,000 values of k", dg7, 0.02, k=LINE)
    yield row("dg7-acoustics, 100 × 100 of k and Δt", dg7, steps, k=LINE[::100])
    yield row(
        "64 dense unknowns, 500 values of k", dispgen.from_dict(large.dense(64)), 0.1, k=LINE[::20]
    )
    d3q15 = dispgen.from_dict(large.lattice_boltzmann(15))
    yield row("D3Q15, 40 × 40 × 40 wavevectors", d3q15, 1, **CUBE)
    yield row("Its spectral radius, the same grid", d3q15, 1, "spectral_radius", **CUBE)


if __name__ == "__main__":
    print_table(["μ", "Ours, µs", "eigvals, µs", "Lead", "Lead on one thread"], list(rows()))
