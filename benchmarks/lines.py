"""The time for the limit of a long grid, and for a curve at an amplitude. Prints Markdown.

Targets: 10,000 cells take under 20 s, and ten times the cells at most about twenty times as long.
A curve of 200 wavenumbers for WENO5 takes under 5 s. Each is a command with an empty cache.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SCHEMES = Path(__file__).parent.parent / "tests" / "schemes"
GRIDS = {"ten-cells": ["--dx", "1"], "density-jump": ["--dx", "1"], "sphere": []}


def seconds(*words):
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "dispgen", *map(str, words)],
            cwd=folder,
            env=os.environ | {"DISPGEN_CACHE": folder},
            check=True,
            capture_output=True,
        )
        return time.perf_counter() - start


if __name__ == "__main__":
    print("| `stability` | 10,000 cells | 100,000 cells | Ratio |\n| --- | --- | --- | --- |")
    for name, options in GRIDS.items():
        path = SCHEMES / f"{name}.toml"
        short, long = (seconds("stability", path, *options, "--cells", n) for n in (10**4, 10**5))
        print(f"| {name} | {short:.1f} s | {long:.1f} s | {long / short:.1f} |", flush=True)
    curve = "--k", "0.01:3.14:200", "--dx", 1, "--dt", 0.1, "--out", "curve.csv"
    took = seconds("sweep", "weno5", "--amplitude", 1, *curve)
    print(f"\nA curve of 200 wavenumbers for WENO5 at amplitude 1 takes {took:.1f} s.")
