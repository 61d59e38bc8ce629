"""Speed and waiting times on several axes. Prints Markdown.

Targets: leads of 2 over Numba and 20 over eigvals. For `stability`, 5 s for the first four schemes
and 15 s for the others.
"""

import os
import subprocess
import sys
import tempfile
import time

import numba
import numpy as np

import dispgen
from speed import LARGE, agree, print_table, timed

SIDE, DT, F = 2000, 0.3, 0.5
CASES = ("adi-2d", "donor-cell", "heat-2d", "lax-wendroff-2d", "yee-3d", "d2q9")


@numba.njit(parallel=True, fastmath=True)
def yee(kx, ky):
    out = np.empty((len(kx), len(ky), 3), np.complex128)
    for m in numba.prange(len(kx)):
        for n in range(len(ky)):
            omega = (
                2 / DT * np.arcsin(DT * np.sqrt(np.sin(kx[m] / 2) ** 2 + np.sin(ky[n] / 2) ** 2))
            )
            out[m, n, 0], out[m, n, 1], out[m, n, 2] = -omega, 0, omega
    return out


@numba.njit(parallel=True, fastmath=True)
def c_grid(kx, ky):
    out = np.empty((len(kx), len(ky), 3), np.complex128)
    for m in numba.prange(len(kx)):
        for n in range(len(ky)):
            x, y = kx[m] / 2, ky[n] / 2
            square = (F * np.cos(x) * np.cos(y)) ** 2 + 4 * (np.sin(x) ** 2 + np.sin(y) ** 2)
            z = 1j * DT * np.sqrt(square)
            omega = np.log(1 + z * (1 + z / 2 * (1 + z / 3 * (1 + z / 4)))) / (1j * DT)
            out[m, n, 0], out[m, n, 1], out[m, n, 2] = -omega.conjugate(), 0, omega
    return out


def on_a_grid(name, textbook):
    kx, ky = np.linspace(0.01, 3.1, SIDE), np.linspace(0.02, 3.1, SIDE)
    kernel, values = dispgen.load(name).compile(), {"ky": ky, "dx": 1.0, "dt": DT}
    matrices = kernel.amplification(kx=kx[::20, None], **values).reshape(-1, 3, 3)
    runs = {
        "ours": lambda: kernel.omega(kx=kx[:, None], **values),
        "Numba": lambda: textbook(kx, ky),
        "fill": lambda: np.full((SIDE, SIDE, 3), 1j),
    }
    agree(runs["ours"]().reshape(-1, 3), runs["Numba"]().reshape(-1, 3), "Numba")
    ns = timed(runs, SIDE**2) | timed(
        {"eigvals": lambda: np.linalg.eigvals(matrices)}, len(matrices)
    )
    leads = (f"{ns[peer]:.0f} ({ns[peer] / ns['ours']:.1f})" for peer in ("Numba", "eigvals"))
    return [name, f"{ns['ours']:.1f}", f"{ns['fill']:.1f}", *leads]


def waiting_time(name):
    with tempfile.TemporaryDirectory() as cache:
        words = [sys.executable, "-m", "dispgen", "stability", LARGE / f"{name}.toml", "--dx", "1"]
        start = time.perf_counter()
        subprocess.run(
            words, check=True, capture_output=True, env=os.environ | {"DISPGEN_CACHE": cache}
        )
        return f"{time.perf_counter() - start:.1f} s"


if __name__ == "__main__":
    rows = [on_a_grid("yee-2d", yee), on_a_grid("arakawa-c", c_grid)]
    print_table(["ω", "Ours", "Floor", "Numba (lead)", "eigvals (lead)"], rows)
    print_table(["", *CASES], [["`stability`", *map(waiting_time, CASES)]])
