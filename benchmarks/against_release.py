"""Waiting times against release 1.1.0 in the same run, each from an empty cache. Prints Markdown.

Targets, as shares of the release: a quarter for `stability d2q9`, a half for the report of the five
schemes, a quarter for the build and the report of dg3, and 1 for μ of 64 unknowns. A second report
with nothing changed should take a fifth of the first.

All three miss theirs on two cores. D2Q9 searches for thin unstable bands, which that release did
not. What is left of the others is spread over Matplotlib, SymPy, the checks and the C compiler.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parent.parent
RELEASE = "d93959c"
SERRE = ("fdvm1", "fdvm2", "fdvm3", "fd-centred", "fd-lax-wendroff")
DG3 = ROOT / "tests" / "schemes" / "named-advection.toml"
LARGE_MU = """
import sys, time, numpy as np, dispgen
sys.path.insert(0, sys.argv[1])
import large
kernel, k = dispgen.from_dict(large.{}).compile(), np.linspace(0.01, 3.1, 500)
kernel.mu(k=k[:1], dx=1, dt=1e-4)
start = time.perf_counter()
kernel.mu(k=k, dx=1, dt=2e-4)
print(time.perf_counter() - start)
"""


def python(source, scratch, *words):
    """What it prints, and the seconds that it takes."""
    environment = os.environ | {"PYTHONPATH": str(source), "DISPGEN_CACHE": f"{scratch}/cache"}
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *words], cwd=scratch, env=environment, check=True, capture_output=True
    )
    return done.stdout, time.perf_counter() - start


def commands(source, *lines):
    """The seconds of each, with one cache for them all."""
    with tempfile.TemporaryDirectory() as scratch:
        return [python(source, scratch, "-m", "dispgen", *line)[1] for line in lines]


def large_mu(source, scheme):
    with tempfile.TemporaryDirectory() as scratch:
        return float(python(source, scratch, "-c", LARGE_MU.format(scheme), ROOT / "tests")[0])


def rows(release):
    sources, report = (release, ROOT), ("report", *SERRE, "--out", "out")
    stability = "stability", "d2q9", "--dx", "1"
    yield "`stability d2q9`", *(commands(source, stability)[0] for source in sources)
    (old,), (new, again) = commands(release, report), commands(ROOT, report, report)
    yield "`report` of the five schemes", old, new
    yield "The same again, against our first", new, again
    dg3 = [(verb, DG3, "--out", "out") for verb in ("build", "report")]
    yield "`build` and `report` of dg3", *(sum(commands(source, *dg3)) for source in sources)
    for work, scheme in (("64 dense unknowns", "dense(64)"), ("DG of degree 63", "dg(63)")):
        yield f"μ of {work}, 500 values of k", *(large_mu(source, scheme) for source in sources)


@contextmanager
def checked_out(commit):
    """A folder with the source of a release."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, check=True, capture_output=True
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        # An installed package has its bytecode, so neither side should pay for making it.
        subprocess.run(
            [sys.executable, "-m", "compileall", "-q", folder, ROOT / "codegen"], check=True
        )
        yield folder


if __name__ == "__main__":
    with checked_out(RELEASE) as folder:
        print("| Work | Before | Now | Share |\n| --- | --- | --- | --- |")
        for work, before, now in rows(folder):
            print(f"| {work} | {before:.1f} s | {now:.1f} s | {now / before:.2f} |", flush=True)
    print()
