"""`stability` of four bounded schemes against release 1.2.0, from an empty cache. Prints Markdown.

The target is a quarter of the release's time. Where that fails, its time is that of the failure.
"""

import subprocess
import time

from against_release import ROOT, checked_out, commands

RELEASE = "bba521f"
CASES = {
    "cylinder-acoustics": "",
    "beta-plane": "",
    "lax-wendroff-1000": "--dx 1 --cells 1000",
    "sat-penalty": "--dx 1 --over tau=-1:4",
}


def seconds_of_the_release(source, line):
    start = time.perf_counter()
    try:
        return commands(source, line)[0]
    except subprocess.CalledProcessError:
        return time.perf_counter() - start


if __name__ == "__main__":
    print("| `stability` | Release 1.2.0 | Now | Share |\n| --- | --- | --- | --- |")
    with checked_out(RELEASE) as folder:
        for name, options in CASES.items():
            line = "stability", ROOT / "tests" / "schemes" / f"{name}.toml", *options.split()
            before, (now,) = seconds_of_the_release(folder, line), commands(ROOT, line)
            print(f"| {name} | {before:.1f} s | {now:.1f} s | {now / before:.2f} |", flush=True)
    print()
