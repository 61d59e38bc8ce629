"""How long a user waits, starting from an empty cache. Prints Markdown.

Targets, in the order of the rows: 30 s, 3 s, 0.5 s, 0.15 s, 2 s, 5 s, 15 s twice, and 20 µs twice.
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

import dispgen

SCHEMES = Path(__file__).parent / "schemes"
SERRE = ("fdvm1", "fdvm2", "fdvm3", "fd-centred", "fd-lax-wendroff")


def command(*words, repeats=1):
    def run():
        subprocess.run([sys.executable, "-m", "dispgen", *words], check=True, capture_output=True)

    return min(timeit.repeat(run, number=1, repeat=repeats))


def limit_map(name):
    start = time.perf_counter()
    froude = np.linspace(0, 2, 100)
    dispgen.load(name).stability(dx=np.geomspace(0.1, 10, 100)[:, None], U=froude * 9.81**0.5)
    return time.perf_counter() - start


def waits(folder):
    point = ("--k", "1", "--dx", "0.1", "--dt", "0.01")
    yield "build of the five schemes, empty cache", command("build", "--out", folder)
    yield "the same with nothing changed", command("build", "--out", folder, repeats=3)
    yield "`dispgen eval`, cached", command("eval", "fdvm3", *point, repeats=5)
    yield "`dispgen --help`", command("--help", repeats=5)
    limits = (
        command("stability", name, "--dx", "0.1", "--set", "U=1", repeats=2) for name in SERRE
    )
    yield "`dispgen stability` in a current, slowest of the five", max(limits)
    yield "100 × 100 map of limits, slowest of the five", max(map(limit_map, SERRE))
    for path in sorted(SCHEMES.glob("*.toml")):
        yield f"deriving and compiling {path.stem}", command("eval", str(path), *point)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["DISPGEN_CACHE"] = f"{scratch}/cache"
        print("| Work | Time |\n| --- | --- |")
        for work, seconds in waits(f"{scratch}/out"):
            print(f"| {work} | {seconds:.2f} s |", flush=True)
        for name in ("fdvm3", "fd-centred"):
            omega = dispgen.load(name).compile().omega
            call = timeit.Timer(lambda omega=omega: omega(k=20.0, dx=0.1, dt=0.01, U=1.0))
            print(
                f"| one scalar ω of {name} from Python | {min(call.repeat(5, 2000)) * 500:.1f} µs |"
            )
        print()
