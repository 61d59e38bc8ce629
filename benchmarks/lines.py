"""The time for the limit of a long grid, and for a curve at an amplitude. Prints Markdown.

Targets: 10,000 cells take under 20 s, and ten times the cells at most 12 times the time and memory.
A curve of 200 wavenumbers for WENO5 takes under 5 s. Each is a command with an empty cache.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SCHEMES = Path(__file__).parent.parent / "tests" / "schemes"
GRIDS = {"ten-cells": ["--dx", "1"], "density-jump": ["--dx", "1"], "sphere": []}


def measured(*words):
    """The seconds that a command takes, and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "dispgen", *map(str, words)],
            cwd=folder,
            env=os.environ | {"DISPGEN_CACHE": folder},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise subprocess.CalledProcessError(status, process.args)
        return time.perf_counter() - start, usage.ru_maxrss / 1024


if __name__ == "__main__":
    print("| `stability` | 1,000 cells | 10,000 | 100,000 | Largest ratio of time | Of memory |")
    print("| --- " * 6 + "|")
    for name, options in GRIDS.items():
        path = SCHEMES / f"{name}.toml"
        runs = [measured("stability", path, *options, "--cells", 10**n) for n in (3, 4, 5)]
        cells = [f"{seconds:.1f} s, {memory:.0f} MB" for seconds, memory in runs]
        for figures in zip(*runs, strict=True):
            cells.append(f"{max(b / a for a, b in itertools.pairwise(figures)):.1f}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    curve = "--k", "0.01:3.14:200", "--dx", 1, "--dt", 0.1, "--out", "curve.csv"
    took, _ = measured("sweep", "weno5", "--amplitude", 1, *curve)
    print(f"\nA curve of 200 wavenumbers for WENO5 at amplitude 1 takes {took:.1f} s.")
