"""The plain C for one point, against the array form called for one point. Prints Markdown.

The target is a lead of 2.
"""

import subprocess
import tempfile
from pathlib import Path

FOLDER = Path(__file__).parent.parent / "generated" / "c"
FLAGS = ("-O2", "-march=native", "-ffp-contract=fast", "-fno-math-errno")
KERNELS = ("term_Rp", "F", "amplification", "mu", "omega", "group_speed")
MAIN = """
#include <stdio.h>
#include <time.h>
#include "%(scheme)s.h"
#define TIME(call) { double best = 1e9; for (int round = 0; round < 7; round++) { \\
    const clock_t start = clock(); \\
    for (int n = 0; n < 200000; n++) { k = 0.1 + n * 1.5e-4; if (call) return 1; } \\
    const double ns = (clock() - start) * 1e9 / CLOCKS_PER_SEC / 200000; \\
    best = ns < best ? ns : best; } printf("%%g ", best); }
int main(void)
{
    double k, dx = 0.1, dt = 0.01, g = 9.81, H = 1, U = 1, out[8];
    const double *const in[] = {&k, &dx, &dt, &g, &H, &U};
    const ptrdiff_t step[6] = {0};
    %(calls)s
    return 0;
}
"""


def leads(scheme, folder):
    """For the still and then the general kernels, the time of the array form over the plain one."""
    calls = (
        f"TIME({scheme}{still}_array_{kernel}(1, in, step, out)) "
        f"TIME({scheme}{still}_{kernel}(k, dx, dt, g, H, {'U, ' * (not still)}out))"
        for still in ("_still", "")
        for kernel in KERNELS
    )
    Path(folder, "main.c").write_text(MAIN % {"scheme": scheme, "calls": "\n".join(calls)})
    sources = "main.c", FOLDER / f"{scheme}.c"
    subprocess.run(["cc", *FLAGS, f"-I{FOLDER}", *sources, "-lm"], cwd=folder, check=True)
    ns = list(map(float, subprocess.check_output([Path(folder, "a.out")]).split()))
    cells = [
        f"{plain:.0f} ({array / plain:.1f})" for array, plain in zip(ns[::2], ns[1::2], strict=True)
    ]
    return {"U = 0": cells[: len(KERNELS)], "U = 1": cells[len(KERNELS) :]}


if __name__ == "__main__":
    print(f"| ns (lead) | {' | '.join(KERNELS)} |\n|{' --- |' * (len(KERNELS) + 1)}")
    with tempfile.TemporaryDirectory() as scratch:
        for order in (1, 2, 3):
            for case, cells in leads(f"fdvm{order}", scratch).items():
                print(f"| fdvm{order}, {case} | {' | '.join(cells)} |", flush=True)
    print()
