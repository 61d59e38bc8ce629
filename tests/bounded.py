"""Random schemes with boundaries, coefficients that vary and chains of auxiliary variables."""

import random

INTEGRATORS = ["euler", "ssprk2", "ssprk3", "rk4", "ab2"]


def decades(draw, low, high):
    return float(f"{10 ** draw.uniform(low, high):.3g}")


def profile(draw, cells, at_half_points):
    """A positive coefficient of size 1, as a formula or as data."""
    if draw.random() < 0.4:
        return [round(draw.uniform(0.5, 2), 3) for _ in range(cells + (not at_half_points))]
    return draw.choice(["1 + x/L", "2 - sin(3*x/L)", "where(j < 7, 1, 1.7)", "exp(-x/L)"])


def chain(draw, first):
    """Auxiliaries that each rescale or shift the last, and the name of the final one."""
    lines = [f"s0[j] = {first}"]
    for link in range(draw.randint(0, 3)):
        lines.append(
            draw.choice([f"s{link + 1}[j] = s{link}[j] + H", f"2*s{link + 1}[j] = 2*s{link}[j]"])
        )
    return lines, f"s{len(lines) - 1}"


def nonlinear_diffusion(draw):
    cells, power = draw.randint(8, 24), draw.choice(["1", "2", "5/3"])
    lines, surface = chain(draw, "bed[j] + h[j]")
    lines += [
        f"g[j+1/2] = ({surface}[j+1] - {surface}[j])/dx",
        f"q[j+1/2] = -K*w[j+1/2]*((h[j] + h[j+1])/2)^({power})*g[j+1/2]*(1 + (L*g[j+1/2]/H)^2)",
        "ddt(h[j]) = -(q[j+1/2] - q[j-1/2])/dx",
    ]
    return {
        "unknowns": ["h"],
        "time": draw.choice(INTEGRATORS),
        "parameters": {
            "K": decades(draw, -9, 2),
            "H": decades(draw, -2, 3),
            "L": decades(draw, -3, 5),
        },
        "base": {"h": draw.choice(["H", "H*(1 + x/L/2)", "H*(2 - (x/L)^2)"])},
        "grid": {"cells": cells, "x": "0:L"},
        "coefficients": {"bed": "30*H - H*x/L", "w": profile(draw, cells, at_half_points=True)},
        "boundary": {
            "left": draw.choice(["h[0] = H", "q[-1/2] = -q[1/2]"]),
            "right": draw.choice(["h[N] = H", "h[N] = 1.5*H"]),
        },
        "equations": "\n".join(lines),
    }


def horn(draw):
    cells = draw.randint(8, 24)
    keys = {
        "unknowns": ["p", "v"],
        "parameters": {
            "c": decades(draw, -1, 4),
            "rho": decades(draw, -1, 4),
            "L": decades(draw, -3, 3),
        },
        "grid": {"cells": cells, "x": "0:L"},
        "coefficients": {
            "A": draw.choice(["(1 + 5*x/L)^2", "exp(4*x/L)"]),
            "m": profile(draw, cells, False),
        },
    }
    if draw.random() < 0.5:
        keys["time"] = draw.choice(["ssprk3", "rk4"])
        keys["boundary"] = {
            "left": draw.choice(["p[0] = 0", "v[-1/2] = -v[1/2]"]),
            "right": "p[N] = 0",
        }
        keys["equations"] = """
ddt(v[j+1/2]) = -(p[j+1] - p[j])/(rho*dx)
f[j+1/2] = A[j+1/2]*v[j+1/2]
ddt(p[j]) = -rho*c^2*m[j]*(f[j+1/2] - f[j-1/2])/(A[j]*dx)"""
        return keys
    keys["boundary"] = {"left": "p[n, 0] = 0", "right": "p[n, N] = 0"}
    keys["equations"] = """
v[n+1/2, j+1/2] = v[n-1/2, j+1/2] - dt*(p[n, j+1] - p[n, j])/(rho*dx)
f[n+1/2, j+1/2] = A[j+1/2]*v[n+1/2, j+1/2]
p[n+1, j] = p[n, j] - dt*rho*c^2*m[j]*(f[n+1/2, j+1/2] - f[n+1/2, j-1/2])/(A[j]*dx)"""
    return keys


def conduction(draw):
    """With a compact flux, which must be solved for, and a wall that radiates."""
    cells = draw.randint(8, 24)
    return {
        "unknowns": ["T"],
        "time": draw.choice(INTEGRATORS),
        "parameters": {
            "D": decades(draw, -8, 0),
            "T0": decades(draw, 1, 3),
            "L": decades(draw, -4, 1),
        },
        "base": {"T": "T0*(1 + x/L)"},
        "grid": {"cells": cells, "x": "0:L"},
        "coefficients": {"C": profile(draw, cells, at_half_points=False)},
        "boundary": {
            "left": "g[-1/2] = g[1/2]\nddt(T[0]) = D*(T[1] - T[0] - T[0]^4/T0^3)/dx^2",
            "right": "g[N+1/2] = g[N-1/2]\nT[N] = 2*T0",
        },
        "equations": """
(g[j-1/2] + 22*g[j+1/2] + g[j+3/2])/24 = (T[j+1] - T[j])/dx
q[j+1/2] = D*g[j+1/2]*sqrt(1 + (L*g[j+1/2]/T0)^2)
C[j]*ddt(T[j]) = (q[j+1/2] - q[j-1/2])/dx""",
    }


def scheme(seed):
    return (nonlinear_diffusion, horn, conduction)[seed % 3](random.Random(seed))
