"""The kernels against their peers. Prints Markdown. `--one-core` pins the process to one core.

Targets, on all cores. For ω: a lead of 15 in still water, 8 in a current and 2 on the lowered
operations, and 1.8 for two threads over one. For μ of the finite difference schemes: 20.
"""

import os
import sys
import time
from pathlib import Path

if "--one-core" in sys.argv:  # before the peers size their thread pools
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import numpy as np

import dispgen
import peers
from formulas import step_matrices

POINTS, ROUNDS, SECONDS = 4_000_000, 12, 2
LARGE = Path(__file__).parent.parent / "tests" / "schemes"
DX, DT, G, H = 0.1, 0.01, 9.81, 1.0


def timed(runs, points):
    """The best time of each, in ns a point. They take turns, each until it has had its seconds."""
    times = {name: [] for name in runs}
    for _ in range(ROUNDS):
        for name, run in runs.items():
            if sum(times[name]) < SECONDS or len(times[name]) < 2:
                time.sleep(0.05)  # the last one's idle threads spin for a while
                start = time.perf_counter()
                result = run()
                times[name].append(time.perf_counter() - start)
                del result
    return {name: min(seconds) / points * 1e9 for name, seconds in times.items()}


def agree(ours, theirs, who, floor=0.0):
    theirs = np.stack(theirs, axis=-1) if isinstance(theirs, tuple) else theirs
    ours, theirs = ours[::997], theirs[::997]
    misses = abs(ours[:, :, None] - theirs[:, None, :]).min(axis=2)
    if not np.all(misses <= 1e-8 * abs(ours) + floor):
        sys.exit(f"{who} does not give our values")


def finite_volume(order, current):
    k, U = np.linspace(0.01, 3.1, POINTS) / DX, 1.0 * current
    kernel = dispgen.load(f"fdvm{order}").compile()
    values = dict(zip(peers.NAMES, (k, DX, DT, G, H, U), strict=True))
    derivation = dispgen.load(f"fdvm{order}", fix={} if current else {"U": 0})._derivation
    groups = {"written": peers.as_written(order, current), "lowered": peers.lowered(derivation)}
    runs = {
        "ours": lambda: kernel.omega(**values),
        "one thread": lambda: kernel.omega(**values, threads=1),
        "fill": lambda: np.full((POINTS, 2), 1j),
    }
    for group, found in groups.items():
        for name, peer in found.items():
            runs[group, name] = lambda peer=peer: peer(*values.values())
            agree(runs["ours"](), runs[group, name](), f"{name}, {group},")
    ns = timed(runs, POINTS)
    cells = [f"fdvm{order}, U = {U:g}", f"{ns['ours']:.1f}", f"{ns['fill']:.1f}"]
    for group, found in groups.items():
        cells.append(" / ".join(f"{ns[group, name]:.0f}" for name in found))
        cells.append(f"{min(ns[group, name] for name in found) / ns['ours']:.1f}")
    cells += [
        f"{ns['written', 'lambdify'] / ns['ours']:.0f}",
        f"{ns['one thread'] / ns['ours']:.2f}",
    ]
    return cells, " / ".join(groups["written"])


def finite_difference(name):
    points = POINTS // 10
    values = dict(
        zip(peers.NAMES, (np.linspace(0.01, 3.1, points) / DX, DX, DT, G, H, 1.0), strict=True)
    )
    kernel, matrices = dispgen.load(name).compile(), step_matrices(name, **values)
    return against_eigvals(f"{name}, k alone", lambda: kernel.mu(**values), matrices)


def on_a_grid(name, k_last):
    k, dt = np.linspace(0.01, 3.1, 300) / DX, np.linspace(0.001, 0.03, 300)
    k, dt = (k, dt[:, None]) if k_last else (k[:, None], dt)
    values = dict(zip(peers.NAMES, (k, DX, dt, G, H, 1.0), strict=True))
    kernel, matrices = dispgen.load(name).compile(), step_matrices(name, **values)
    work = f"{name}, {'dt by k' if k_last else 'k by dt'}"
    return against_eigvals(work, lambda: kernel.mu(**values).reshape(len(matrices), -1), matrices)


def against_eigvals(work, ours, matrices):
    runs = {"ours": ours, "eigvals": lambda: np.linalg.eigvals(matrices)}
    agree(runs["ours"](), runs["eigvals"](), "eigvals")
    ns = timed(runs, len(matrices))
    return [work, f"{ns['ours']:.0f}", f"{ns['eigvals']:.0f}", f"{ns['eigvals'] / ns['ours']:.2f}"]


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)


if __name__ == "__main__":
    found = [finite_volume(order, current) for current in (False, True) for order in (1, 2, 3)]
    header = ["ω", "Ours", "Fill", f"Written: {found[0][1]}", "Lead", "Lowered: the same", "Lead"]
    print_table([*header, "Lead on lambdify", "On one thread"], [cells for cells, _ in found])
    names = "fd-centred", "fd-lax-wendroff"
    rows = [
        *map(finite_difference, names),
        *(on_a_grid(n, k) for n in names for k in (True, False)),
    ]
    print_table(["μ", "Ours", "eigvals", "Lead"], rows)
