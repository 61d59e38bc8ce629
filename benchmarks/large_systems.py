"""Waiting times of the numeric engine, each with an empty cache and under 4 GB. Prints Markdown.

The target for `stability` of the CASES is 10 s. The others are the heaviest that the limits allow.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TESTS = Path(__file__).parent.parent / "tests"
sys.path.insert(0, str(TESTS))

import large  # noqa: E402

CASES = ("dg3-nested-roots", "dg3-resolution", "dg7-acoustics", "dg8-weak", "dg8")
HEAVIEST = {
    "DG of degree 63, RK4": large.dg(63),
    "64 dense unknowns, SSP-RK3": large.dense(64),
    "64 dense unknowns, Crank–Nicolson written out": large.dense(64, None),
    "DG of degree 63, leapfrog written out": large.dg_leapfrog(63),
}
COMMANDS = ("stability --dx 1", "eval --k 1 --dx 1 --dt 1e-4", "verify")


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value)


def seconds(path, command):
    verb, *options = command.split()
    with tempfile.TemporaryDirectory() as cache:
        start, words = time.perf_counter(), [sys.executable, "-m", "dispgen", verb, path, *options]
        subprocess.run(
            words, check=True, capture_output=True, env=os.environ | {"DISPGEN_CACHE": cache}
        )
        return f"{time.perf_counter() - start:.1f} s"


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
    print("| Scheme | stability | eval | verify |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        paths = {name: TESTS / "schemes" / f"{name}.toml" for name in CASES}
        for number, (name, table) in enumerate(HEAVIEST.items()):
            paths[name] = Path(scratch, f"heavy{number}.toml")
            paths[name].write_text("".join(f"{key} = {toml(v)}\n" for key, v in table.items()))
        for name, path in paths.items():
            print(f"| {name} | {' | '.join(seconds(path, c) for c in COMMANDS)} |", flush=True)
    print()
