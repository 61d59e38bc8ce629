"""The fdvm and finite difference formulas as they are written on paper, for the peers."""

import numpy as np


def fdvm(order, current, m):
    """ω of both modes. `m` supplies exp, sin, cos, sqrt, log, max and min, and `i`."""
    exp, sin, cos, sqrt, log, larger, smaller, i = m

    def omega(k, dx, dt, g, H, U):
        theta = k * dx
        z = exp(i * theta)
        if order == 1:
            C, M = (2 * cos(theta) - 2) / dx**2, 1
            Rm, Rp, Ru = 1, z, (z + 1) / 2
        elif order == 2:
            C, M = (2 * cos(theta) - 2) / dx**2, 1
            Rm, Rp, Ru = 1 + i * sin(theta) / 2, z * (1 - i * sin(theta) / 2), (z + 1) / 2
        else:
            C = (-2 * cos(2 * theta) + 32 * cos(theta) - 30) / (12 * dx**2)
            M = 24 / (26 - 2 * cos(theta))
            Rm, Rp = M * (5 - 1 / z + 2 * z) / 6, M * z * (5 + 2 / z - z) / 6
            Ru = (-3 * z**2 + 27 * z + 27 - 3 / z) / 48
        G, c, difference = H - H**3 * C / 3, sqrt(g * H), (1 - 1 / z) / (dx * M)
        if current:
            ap, am = larger(0.0, U + c), smaller(0.0, U - c)
            mean, jump = (ap * Rm - am * Rp) / (ap - am), ap * am * (Rp - Rm) / (ap - am)
            hh, hu = difference * (U * mean + jump), difference * H * Ru
            uh = (difference * ((U**2 + g * H) * mean + U * jump) - U * hh) / G
            uu = (difference * (U * G * mean + H * U * Ru + G * jump) - U * hu) / G
        else:
            hh, hu = difference * -c * (Rp - Rm) / 2, difference * H * Ru
            uh = difference * g * H * (Rp + Rm) / 2 / G
            uu = difference * -c * G * (Rp - Rm) / 2 / G
        root = sqrt((hh - uu) ** 2 / 4 + hu * uh)
        one, two = -dt * ((hh + uu) / 2 - root), -dt * ((hh + uu) / 2 + root)
        if order == 1:
            one, two = 1 + one, 1 + two
        elif order == 2:
            one, two = 1 + one + one**2 / 2, 1 + two + two**2 / 2
        else:
            one, two = 1 + one + one**2 / 2 + one**3 / 6, 1 + two + two**2 / 2 + two**3 / 6
        return log(one) / (i * dt), log(two) / (i * dt)

    return omega


def step_matrices(name, k, dx, dt, g, H, U):
    """The amplification matrices of a finite difference scheme, by hand from its stencils."""
    theta = k * dx
    a, b = 1j * np.sin(theta) / dx, -4 * np.sin(theta / 2) ** 2 / dx**2
    a, b, dt = (np.ravel(x) for x in np.broadcast_arrays(a, b, dt))
    zero, one = np.zeros_like(a), np.ones_like(a)
    u_by_h, by_itself = -2 * dt * g * a / (1 - H**2 * b / 3), -2 * dt * U * a
    if name == "fd-centred":  # on h, u and both a step earlier
        rows = [
            [by_itself, -2 * dt * H * a, one, zero],
            [u_by_h, by_itself, zero, one],
            [one, zero, zero, zero],
            [zero, one, zero, zero],
        ]
    else:  # on h, u and u a step earlier
        mean = -dt * H * a / 2
        h_by_h = 1 - dt * U * a + dt**2 * U**2 * b / 2 + mean * u_by_h
        rows = [
            [h_by_h, dt**2 * U * H * b / 2 + mean * (1 + by_itself), mean],
            [u_by_h, by_itself, one],
            [zero, one, zero],
        ]
    return np.ascontiguousarray(np.moveaxis(np.array(rows), -1, 0))
