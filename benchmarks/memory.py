"""Time, and peak memory beyond the result, as the points grow. Prints Markdown.

Targets: time in proportion to the points, and memory beyond the result that does not grow.
It needs 4 GB, and Linux. A peak never falls, so each scheme gets a process of its own.
"""

import multiprocessing
import resource
import time
from pathlib import Path

import numpy as np

import dispgen

K = np.linspace(0.1, 3, 1000)
LARGE = Path(__file__).parent.parent / "tests" / "schemes" / "dg7-acoustics.toml"


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(name, function, sizes):
    function(1)
    start = peak()
    for rows in sizes:
        began = time.perf_counter()
        size = function(rows).nbytes / 2**20
        seconds, beyond = time.perf_counter() - began, peak() - start - size
        cells = f"{seconds:.2f} s | {size:.0f} MiB | {beyond:.0f} MiB"
        print(f"| {name} | {rows * len(K):.0e} | {cells} |")


def large():
    kernel = dispgen.load(LARGE).compile()
    rows = np.broadcast_to(K, (1000, len(K)))
    measure("μ of dg7-acoustics", lambda n: kernel.mu(k=rows[:n], dx=1, dt=0.02), (100, 1000))


def on_two_axes():
    kernel = dispgen.load("d2q9").compile()

    def mu(n):
        return kernel.mu(kx=np.linspace(-3, 3, n)[:, None], ky=K, dx=1, dt=1, tau=0.8)

    measure("μ of d2q9, on a grid of wavevectors", mu, (300, 3000))


def small():
    kernel = dispgen.load("fdvm3").compile()

    def omega(n):
        return kernel.omega(k=K * 10, dx=0.1, dt=0.01, H=np.linspace(1, 2, n)[:, None])

    measure("ω of fdvm3, on a grid of k and H", omega, (10_000, 100_000))


if __name__ == "__main__":
    print("| Work | Points | Time | Result | Peak memory beyond it |\n|" + " --- |" * 5, flush=True)
    for work in (small, large, on_two_axes):
        (process := multiprocessing.Process(target=work)).start()
        process.join()
    print()
