"""Textbook schemes with their limits in closed form, for any parameters and cell sizes."""

import math
from typing import NamedTuple

from changes import table_of

RK4_ON_THE_AXIS = math.sqrt(8)
LAPLACIAN = "kx_*(u[i+1,j] - 2*u[i,j] + u[i-1,j])/dx^2 + ky_*(u[i,j+1] - 2*u[i,j] + u[i,j-1])/dy^2"


class Known(NamedTuple):
    table: dict
    limit: object  # a function of the cell sizes and the parameters, which are all positive


def _elastic(dx, dy, mu, rho, **lame):
    return 1 / math.sqrt((lame["lambda"] + 2 * mu) / rho * (dx**-2 + dy**-2))


def _advection_and_diffusion(dx, dy, a, b, kappa):
    """Hindmarsh, Gresho and Griffiths (1984)."""
    return min(2 * kappa / (a * a + b * b), 1 / (2 * kappa * (dx**-2 + dy**-2)))


def _lax_wendroff(dx, dy, a, b):
    return ((a / dx) ** (2 / 3) + (b / dy) ** (2 / 3)) ** -1.5


def _c_grid(dx, dy, f, g, H):
    return RK4_ON_THE_AXIS / max(f, 2 * math.sqrt(g * H * (dx**-2 + dy**-2)))


def _positive(equations, *names, **more):
    keys = {"unknowns": ["u"], "equations": equations, "positive": list(names)}
    return keys | {"parameters": dict.fromkeys(names, 1)} | more


KNOWN = {
    "elasticity": Known(table_of("elastic-si"), _elastic),
    "advection and diffusion": Known(table_of("tiny-diffusion-2d"), _advection_and_diffusion),
    "implicit along y": Known(
        table_of("implicit-vertical-diffusion"), lambda dx, dy, kh, kv: dx * dx / (2 * kh)
    ),
    "internal waves": Known(
        table_of("internal-waves-poisson"), lambda dx, dy, N2: math.sqrt(3 / N2)
    ),
    "stiff exchange": Known(
        table_of("stiff-default-refused"),
        lambda dx, dy, tau, kappa: 1 / (2 * kappa * (dx**-2 + dy**-2)),
    ),
    "donor cell": Known(table_of("donor-cell"), lambda dx, dy, a, b: 1 / (a / dx + b / dy)),
    "corner transport": Known(
        table_of("corner-transport"), lambda dx, dy, a, b: min(dx / a, dy / b)
    ),
    "Lax-Wendroff": Known(table_of("lax-wendroff-2d"), _lax_wendroff),
    "C grid": Known(table_of("arakawa-c"), _c_grid),
    "Yee": Known(table_of("yee-2d"), lambda dx, dy, c: 1 / (c * math.hypot(1 / dx, 1 / dy))),
    "anisotropic heat": Known(
        _positive(f"ddt(u[i,j]) = {LAPLACIAN} - r*u[i,j]", "kx_", "ky_", "r", time="euler"),
        lambda dx, dy, kx_, ky_, r: 2 / (4 * kx_ / dx**2 + 4 * ky_ / dy**2 + r),
    ),
    "ADI": Known(table_of("heat-adi"), lambda **_: math.inf),
    "Rossby waves": Known(
        _positive(
            "ddt((u[j+1] - 2*u[j] + u[j-1])/dx^2 - F*u[j]) = -beta*(u[j+1] - u[j-1])/(2*dx)",
            "beta",
            "F",
            time="rk4",
        ),
        lambda dx, beta, F: RK4_ON_THE_AXIS * math.sqrt(F * (4 + F * dx * dx)) / beta,
    ),
    "centred with diffusion": Known(
        table_of("condition-ftcs"),
        lambda dx, a, kappa: min(2 * kappa / a**2, dx * dx / (2 * kappa)),
    ),
}
