"""Large schemes as dictionaries, and their matrices in NumPy, both straight from the textbook."""

import itertools
from fractions import Fraction

import numpy as np

ADVECTION = {"speed": "abs(a)", "pde": "ddt(q) + a*ddx(q) = 0", "parameters": {"a": 1}}


def _names(degree):
    return ["q", *(f"q{n}" for n in range(1, degree + 1))]


def _legendre_rates(degree, at, upwinding):
    """The line for the flux, and the rate of each Legendre coefficient. `at` goes before j."""
    q = _names(degree)
    left = " + ".join(f"{name}[{at}j]" for name in q)
    right = " + ".join(f"({(-1) ** n})*{name}[{at}j+1]" for n, name in enumerate(q))
    flux = f"f[{at}j+1/2] = a*((1 + {upwinding})*({left}) + (1 - {upwinding})*({right}))/2"
    rates = []
    for n in range(degree + 1):
        inner = "".join(f"2*a*{q[m]}[{at}j] + " for m in range(n - 1, -1, -2))
        rates.append(f"{2 * n + 1}*({inner}({(-1) ** n})*f[{at}j-1/2] - f[{at}j+1/2])/dx")
    return flux, rates


def dg(degree, time="rk4", upwinding=1):
    """Discontinuous Galerkin for advection. An upwinding of 0 is the central flux."""
    flux, rates = _legendre_rates(degree, "", upwinding)
    lines = [f"ddt({name}[j]) = {rate}" for name, rate in zip(_names(degree), rates, strict=True)]
    equations = "\n".join([flux, *lines])
    return {**ADVECTION, "unknowns": _names(degree), "time": time, "equations": equations}


def dg_leapfrog(degree):
    """The central flux with leapfrog written out, so the scheme is fully discrete."""
    flux, rates = _legendre_rates(degree, "n, ", 0)
    pairs = zip(_names(degree), rates, strict=True)
    lines = [f"{name}[n+1, j] = {name}[n-1, j] + 2*dt*{rate}" for name, rate in pairs]
    return {**ADVECTION, "unknowns": _names(degree), "equations": "\n".join([flux, *lines])}


def dg_flux_matrix(degree, theta, upwinding=1):
    """F in dq/dt = -F q, for a = dx = 1."""
    n = np.arange(degree + 1)
    sign, z = (-1.0) ** n, np.exp(1j * np.asarray(theta))[..., None, None]
    flux = ((1 + upwinding) + (1 - upwinding) * sign * z) / 2
    stiffness = 2.0 * ((n[:, None] > n) & ((n[:, None] - n) % 2 == 1))
    return -(2 * n[:, None] + 1) * (stiffness + (sign[:, None] / z - 1) * flux)


def dense_matrices(size, seed=0):
    """A full symmetric matrix of wave speeds, and a full viscosity, both in six decimals."""
    draw = np.random.default_rng(seed)
    speeds, root = draw.normal(size=(2, size, size)) / size**0.5
    return np.round((speeds + speeds.T) / 2, 6), np.round(root @ root.T / 8 + np.eye(size) / 2, 6)


def dense(size, time="ssprk3"):
    """Centred differences with viscosity for q_t + A q_x = 0. With no `time`, Crank-Nicolson."""
    speeds, viscosity = dense_matrices(size)

    def rate(row, at):
        terms = (
            f"{speeds[row, m]:+.6f}*d{m}[{at}j] {viscosity[row, m]:+.6f}*e{m}[{at}j]"
            for m in range(size)
        )
        return f"({' '.join(terms)})/dx"

    at, lines = "" if time else "n, ", []
    for m in range(size):
        q = f"q{m}[{at}j"
        lines += [f"d{m}[{at}j] = ({q}-1] - {q}+1])/2", f"e{m}[{at}j] = {q}+1] - 2*{q}] + {q}-1]"]
        if time:
            lines.append(f"ddt(q{m}[j]) = {rate(m, at)}")
        else:
            lines.append(f"r{m}[n, j] = {rate(m, at)}")
            lines.append(f"q{m}[n+1, j] = q{m}[n, j] + dt*(r{m}[n, j] + r{m}[n+1, j])/2")
    scheme = {"unknowns": [f"q{m}" for m in range(size)], "equations": "\n".join(lines)}
    return scheme | {"speed": "1"} | ({"time": time} if time else {})


def dense_flux_matrix(size, theta):
    speeds, viscosity = dense_matrices(size)
    theta = np.asarray(theta)[..., None, None]
    return 1j * np.sin(theta) * speeds + 4 * np.sin(theta / 2) ** 2 * viscosity


def coupled(size, parameters, width=1, seed=0, time="rk4"):
    """A dense system whose coefficients are free parameters, each used in many places."""
    draw, names = np.random.default_rng(seed), [f"c{n}" for n in range(parameters)]
    lines = []
    for m in range(size):
        terms = (
            f"{draw.choice(names)}*(q{n}[j-{cells}] - q{n}[j+{cells}])/{draw.integers(5, 30)}"
            for n in range(size)
            for cells in range(1, width + 1)
        )
        lines.append(f"ddt(q{m}[j]) = ({' + '.join(terms)} + q{m}[j-1] - q{m}[j])/dx")
    unknowns, values = [f"q{m}" for m in range(size)], dict.fromkeys(names, 1)
    return {"unknowns": unknowns, "parameters": values, "time": time, "equations": "\n".join(lines)}


def dg_written_out(degree):
    """Upwind DG with the third-order Adams-Bashforth method written out: three levels a step."""
    flux, rates = _legendre_rates(degree, "n, ", 1)
    lines = [flux]
    for name, rate in zip(_names(degree), rates, strict=True):
        history = f"23*r{name}[n, j] - 16*r{name}[n-1, j] + 5*r{name}[n-2, j]"
        lines += [f"r{name}[n, j] = {rate}", f"{name}[n+1, j] = {name}[n, j] + dt*({history})/12"]
    return {**ADVECTION, "unknowns": _names(degree), "equations": "\n".join(lines)}


def nodal_dg(degree, digits, time="rk4", upwinding=1):
    """The same DG in its values at the Gauss nodes, as a program would print its matrices."""
    nodes = np.polynomial.legendre.leggauss(degree + 1)[0]
    values = np.polynomial.legendre.legvander(nodes, degree)
    angles = 2 * np.pi * np.arange(3) / 3
    by_offset = np.fft.fft(dg_flux_matrix(degree, angles, upwinding), axis=0).real / 3
    q, lines = _names(degree), []
    matrices = values @ by_offset @ np.linalg.inv(values)
    used = {"": 0, "-1": 2} | ({} if upwinding == 1 else {"+1": 1})
    for row, name in enumerate(q):
        terms = (
            f"{matrices[n, row, m]:+.{digits - 1}e}*{q[m]}[j{at}]"
            for at, n in used.items()
            for m in range(len(q))
        )
        lines.append(f"ddt({name}[j]) = -a*({' '.join(terms)})/dx")
    return {**ADVECTION, "unknowns": q, "time": time, "equations": "\n".join(lines)}


def lattice_velocities(count):
    """Return the velocities and the weights of D3Q15, D3Q19 or D3Q27."""
    by_squared_speed = {
        15: (Fraction(2, 9), Fraction(1, 9), 0, Fraction(1, 72)),
        19: (Fraction(1, 3), Fraction(1, 18), Fraction(1, 36), 0),
        27: (Fraction(8, 27), Fraction(2, 27), Fraction(1, 54), Fraction(1, 216)),
    }[count]
    every = itertools.product((0, 1, -1), repeat=3)
    weights = {velocity: by_squared_speed[np.count_nonzero(velocity)] for velocity in every}
    return {velocity: weight for velocity, weight in weights.items() if weight}


def lattice_boltzmann(count, tau=0.515, U=0.1):
    """Return the BGK scheme with that many velocities in three dimensions, in a flow U along x."""
    here = "[n, i, j, k]"
    lattice = lattice_velocities(count)
    populations = {f"f{n}": velocity for n, velocity in enumerate(lattice)}
    lines = [f"rho{here} = {' + '.join(name + here for name in populations)}"]
    for axis, flow in enumerate("uvw"):
        momentum = " + ".join(f"({c[axis]})*{name}{here}" for name, c in populations.items())
        lines.append(f"{flow}{here} = ({momentum})/rho{here}")
    lines.append(f"e{here} = 1 - 3/2*(u{here}^2 + v{here}^2 + w{here}^2)")
    base = {}
    for name, (x, y, z) in populations.items():
        weight = lattice[x, y, z]
        along = f"(({x})*u{here} + ({y})*v{here} + ({z})*w{here})"
        equilibrium = f"{weight}*rho{here}*(e{here} + 3*{along} + 9/2*{along}^2)"
        streamed = f"{name}[n+1, i{x:+}, j{y:+}, k{z:+}]"
        lines.append(f"{streamed} = {name}{here} + ({equilibrium} - {name}{here})/tau")
        base[name] = f"{weight}*(1 - 3/2*U^2 + 3*({x})*U + 9/2*({x})^2*U^2)"
    scheme = {"unknowns": list(populations), "parameters": {"tau": tau, "U": U}, "base": base}
    return scheme | {"equations": "\n".join(lines)}


def lattice_boltzmann_matrix(count, theta, tau=0.515, U=0.1):
    """Return its amplification matrix at each row of angles: streaming after collision."""
    lattice = lattice_velocities(count)
    velocities = np.array(list(lattice))
    weights = np.array(list(lattice.values()), float)[:, None]
    along = U * velocities[:, :1]
    by_density = 1 + 3 * along + 4.5 * along**2 - 1.5 * U**2
    by_flow = (3 + 9 * along) * velocities - [3 * U, 0, 0]
    equilibrium = weights * (by_density + by_flow @ (velocities - [U, 0, 0]).T)
    collision = (1 - 1 / tau) * np.eye(count) + equilibrium / tau
    return np.exp(-1j * np.asarray(theta) @ velocities.T)[..., None] * collision
