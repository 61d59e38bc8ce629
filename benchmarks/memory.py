"""Peak memory beyond the result, for a broadcast grid. Prints Markdown. Needs 4 GB, and Linux."""

import resource

import numpy as np

import codegen


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    kernel = codegen.load("fdvm3").compile()
    kernel.omega(k=1, dx=0.1, dt=0.01)
    start = peak()
    print("| Points | Result | Peak memory beyond it |\n| --- | --- | --- |")
    for depths in (10_000, 100_000):
        k, H = np.linspace(0.1, 30, 1000), np.linspace(1, 2, depths)[:, None]
        size = kernel.omega(k=k, dx=0.1, dt=0.01, H=H).nbytes / 2**20
        print(f"| {1000 * depths:.0e} | {size:.0f} MiB | {peak() - start - size:.0f} MiB |")
    print()
