"""`stability` of each built-in against release 1.2.0, from an empty cache. Prints Markdown.

The target is that none takes more than 1.5 times as long. Each time is the shorter of two, and the
two versions take turns. Give names to time only those.
"""

import json
import statistics
import subprocess
import sys
import tempfile

from against_release import ROOT, checked_out, commands, python

RELEASE = "bba521f"
SHOWN = 3  # of the built-ins, with the largest ratios


def built_ins():
    with tempfile.TemporaryDirectory() as scratch:
        listed, _ = python(ROOT, scratch, "-m", "dispgen", "list", "--json")
    return [scheme["name"] for scheme in json.loads(listed)["schemes"]]


def seconds(release, name):
    """Before and now. None for a scheme with a limiter, which has no stability limit."""
    line = "stability", name, "--dx", "1"
    try:
        rounds = [[commands(source, line)[0] for source in (release, ROOT)] for _ in range(2)]
    except subprocess.CalledProcessError as failure:
        if b"kink" not in failure.stderr:
            raise
        return None
    return [min(times) for times in zip(*rounds, strict=True)]


if __name__ == "__main__":
    with checked_out(RELEASE) as folder:
        times = {name: seconds(folder, name) for name in sys.argv[1:] or built_ins()}
    ratios = {name: pair[1] / pair[0] for name, pair in times.items() if pair}
    print("| `stability` | Release 1.2.0 | Now | Ratio |\n| --- | --- | --- | --- |")
    for name in sorted(ratios, key=ratios.get, reverse=True)[:SHOWN]:
        before, now = times[name]
        print(f"| `{name}` | {before:.1f} s | {now:.1f} s | {ratios[name]:.2f} |")
    print(f"| The median of {len(ratios)} | | | {statistics.median(ratios.values()):.2f} |\n")
