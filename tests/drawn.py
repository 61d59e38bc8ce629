"""Small random schemes, each from its seed: conservative, dissipative, weakly unstable or worse."""

import random
from fractions import Fraction

INTEGRATORS = ("euler", "ssprk2", "ssprk3", "rk4", "ab2", "ab3", "crank-nicolson", "bdf2")
SLOPES = (
    "({q}+1] - {q}-1])/2",
    "({q}] - {q}-1])",
    "(2*{q}+1] + 3*{q}] - 6*{q}-1] + {q}-2])/6",
    "(8*({q}+1] - {q}-1]) - ({q}+2] - {q}-2]))/12",
)
VISCOSITIES = ("({q}+1] - 2*{q}] + {q}-1])", "(4*({q}+1] + {q}-1]) - 6*{q}] - {q}+2] - {q}-2])")
STEPS = (
    "{q}[n+1, j] = {q}[n, j] + dt*r{q}[n, j]",
    "{q}[n+1, j] = {q}[n-1, j] + 2*dt*r{q}[n, j]",
    "{q}[n+1, j] = {q}[n, j] + dt*(2*r{q}[n+1, j] + r{q}[n, j])/3",
    "{q}[n+1, j] = ({q}[n, j+1] + {q}[n, j-1])/2 + dt*r{q}[n, j]",
    "{q}[n+1, j] = {q}[n, j] + dt*(3*r{q}[n, j] - r{q}[n-1, j])/2",
)


def scheme(seed):
    """For q_t + A q_x = 0 with a symmetric A. One in three is fully discrete."""
    draw = random.Random(seed)
    names = "uvw"[: draw.choice((1, 2, 2, 3))]
    is_discrete = seed % 3 == 0
    names, at = names[: 3 - is_discrete], "n, " * is_discrete

    def number(low, high):
        return Fraction(draw.choice([n for n in range(low, high + 1) if n]), draw.randint(2, 7))

    speeds = {(a, b): number(-9, 9) for a in names for b in names if a <= b}
    speeds |= {(b, a): speed for (a, b), speed in speeds.items()}
    slope = draw.choice(SLOPES if len(names) == 1 else SLOPES[::3])
    viscosity, step = draw.choice((*VISCOSITIES, "0")), draw.choice(STEPS)
    lines, pde = [], []
    for a in names:
        flux = " + ".join(f"({speeds[a, b]})*{slope.format(q=f'{b}[{at}j')}" for b in names)
        rate = f"(({number(1, 3)})*{viscosity.format(q=f'{a}[{at}j')} - ({flux}))/dx"
        lines += [f"r{a}[n, j] = {rate}", step.format(q=a)] * is_discrete or [
            f"ddt({a}[j]) = {rate}"
        ]
        pde.append(
            f"ddt({a}) + " + " + ".join(f"({speeds[a, b]})*ddx({b})" for b in names) + " = 0"
        )
    table = {"unknowns": list(names), "equations": "\n".join(lines), "pde": pde}
    return table | ({} if is_discrete else {"time": draw.choice(INTEGRATORS)})
