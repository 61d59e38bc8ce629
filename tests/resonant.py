"""Random neutral, multirate and weakly damped schemes on one axis, each from its seed.

All have rational coefficients, so the exact route finds their limits with no tolerance.
"""

import itertools
import random
import re

LAPLACIAN = "L(f) = (f[j+1] - 2*f[j] + f[j-1])/dx^2"
CENTRED = "D(f) = (f[j+1] - f[j-1])/(2*dx)"


def decades(draw, low, high):
    return float(f"{10 ** draw.uniform(low, high):.2g}")


def substeps(count, force, kick):
    """Verlet substeps for the fast force, after one impulse of the slow one."""
    lines = [f"h = dt/{count}", f"v1[n, j] = {kick} + h*{force.format('p[n, j]')}/2"]
    before = "p"
    for step in range(1, count):
        lines.append(f"p{step}[n, j] = {before}[n, j] + h*v{step}[n, j]")
        before = f"p{step}"
        lines.append(f"v{step + 1}[n, j] = v{step}[n, j] + h*{force.format(before + '[n, j]')}")
    lines.append(f"p[n+1, j] = {before}[n, j] + h*v{count}[n, j]")
    lines.append(f"v[n+1, j] = v{count}[n, j] + h*{force.format('p[n+1, j]')}/2")
    return lines


def multirate(draw, damping=0):
    """A sub-cycled wave, whose fastest mode is the sawtooth or lies inside the Brillouin zone."""
    force = draw.choice(["L({0})", "(L({0}) - m*{0})", "D(D({0}))", "(L({0}) + L(L({0}))*dx^2/5)"])
    lines = substeps(draw.randint(2, 4), force, "v[n, j] - dt*(s*p[n, j] + e*v[n, j])")
    slow = decades(draw, -7, -1)
    values = {"s": slow, "m": decades(draw, -1, 1), "e": float(f"{damping * slow:.2g}")}
    return ["v", "p"], lines, values


def weakly_damped(draw):
    """The same with friction, which closes the weaker part of each resonance."""
    return multirate(draw, decades(draw, -2, -0.3))


def coupled_waves(draw):
    """A sub-cycled wave that is coupled to a slow oscillator, and resonates only through that."""
    lines = substeps(draw.randint(2, 3), "(L({0}) - m*{0}/8)", "v[n, j] + dt*s*q[n, j]")
    lines += [
        "w[n+1, j] = w[n, j] + dt*(s*p[n, j] - m*q[n, j])",
        "q[n+1, j] = q[n, j] + dt*w[n+1, j]",
    ]
    return ["v", "p", "w", "q"], lines, {"s": decades(draw, -4, -1), "m": decades(draw, -0.5, 0.2)}


def splitting(draw):
    """A neutral splitting method whose stages are nearly equal, so that its first gap is thin."""
    force = draw.choice(["L({0})", "D(D({0}))", "(L({0}) - m*{0})"])
    count = draw.randint(2, 4)
    names = [("v", "p"), *((f"v{stage}", f"p{stage}") for stage in range(1, count)), ("v", "p")]
    lines = []
    for stage, ((v, p), (later_v, later_p)) in enumerate(itertools.pairwise(names), 1):
        at = "[n+1, j]" if stage == count else "[n, j]"
        kick = f"(1 + ({draw.randint(-9, 9)})*s)*dt/{count}*{force.format(p + '[n, j]')}"
        lines.append(f"{later_v}{at} = {v}[n, j] + {kick}")
        lines.append(f"{later_p}{at} = {p}[n, j] + (1 + s*{stage})*dt/{count}*{later_v}{at}")
    return ["v", "p"], lines, {"s": decades(draw, -8, -2), "m": decades(draw, -1, 1)}


FAMILIES = multirate, weakly_damped, coupled_waves, splitting


def scheme(seed):
    """The keys of a scheme file, with the families in turn."""
    unknowns, lines, values = FAMILIES[seed % len(FAMILIES)](random.Random(seed))
    text = "\n".join(lines)
    used = [line for line in (LAPLACIAN, CENTRED) if line[:2] in text]
    parameters = {name: value for name, value in values.items() if re.search(rf"\b{name}\b", text)}
    return {"unknowns": unknowns, "parameters": parameters, "equations": "\n".join([*used, text])}


def shrunk(table, digits):
    """With each μ divided by 1 + G, for G = 10^-digits. Its limit is that for a growth of G."""
    state = rf"\b[{''.join(table['unknowns'])}]\[n, j\]"
    equations = re.sub(state, rf"(\g<0>/(1 + 1/10^{digits}))", table["equations"])
    return table | {"equations": equations}
