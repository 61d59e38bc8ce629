"""The five Serre schemes by hand, in mpmath."""

from functools import cache

import mpmath as mp

DIGITS = 300
FLOWS = {"still": "0", "": "0.4", "subcritical": "-0.7", "supercritical": "2.6"}
SYMBOLS = {
    **{name: rf"\mathcal{{{name}}}" for name in "CGMD"},
    **{f"R{name}": rf"\mathcal{{R}}^{side}" for name, side in zip("mpu", "-+u", strict=True)},
    **{name: f"{name}_q" for name in "abc"},
}
for _row in "hu":
    for _column in "hu":
        _flux = rf"\mathcal{{F}}^{{{_row},{_column}}}"
        SYMBOLS[f"flux_{_row}{_column}"] = _flux
        SYMBOLS[f"dflux_{_row}{_column}"] = (
            rf"\frac{{\mathcal{{D}}}}{{\Delta x \mathcal{{M}}}} {_flux}"
        )
        SYMBOLS[f"F_{_row}{_column}"] = f"F_{{{_row} {_column}}}"


@cache
def at(scheme, variant, dx="0.9", dt="0.3"):
    return (Volumes if scheme.startswith("fdvm") else Differences)(scheme, FLOWS[variant], dx, dt)


class Scheme:
    """`terms` and `exact` are by name, and `names` has the plain symbols by their markup."""

    def __init__(self, scheme, U, dx, dt):
        self.scheme = scheme
        self.point = k, g, H, U, dx, dt = tuple(map(mp.mpf, ("0.7", "2.3", "1.7", U, dx, dt)))
        self.names = dict(
            zip(("k", "g", "H", "U", r"\Delta x", r"\Delta t"), self.point, strict=True)
        )
        self.omega0 = k * mp.sqrt(3 * g * H / (3 + H**2 * k**2))
        self.exact_omega = self.omega0 - U * k
        self.F_exact = mp.j * k * mp.matrix([[U, H], [3 * g / (3 + H**2 * k**2), U]])
        self.constants, self.terms, self.exact = {"theta": k * dx}, {}, {}
        self.derive(*self.point, k * dx)


class Volumes(Scheme):
    def derive(self, k, g, H, U, dx, dt, theta):
        self.order, z = int(self.scheme[-1]), mp.expj(theta)
        C, M, Ru = (2 * mp.cos(theta) - 2) / dx**2, 1, (z + 1) / 2
        Rm, Rp = 1, z
        if self.order == 2:
            Rm, Rp = 1 + mp.j * mp.sin(theta) / 2, z * (1 - mp.j * mp.sin(theta) / 2)
        if self.order == 3:
            C = (-2 * mp.cos(2 * theta) + 32 * mp.cos(theta) - 30) / (12 * dx**2)
            M, Ru = 24 / (26 - 2 * mp.cos(theta)), (-3 * z**2 + 27 * z + 27 - 3 / z) / 48
            Rm, Rp = M * (5 - 1 / z + 2 * z) / 6, M * z * (5 + 2 / z - z) / 6
        G, D = H - H**3 * C / 3, 1 - 1 / z
        ap, am = max(0, U + mp.sqrt(g * H)), min(0, U - mp.sqrt(g * H))
        A, J = (ap * Rm - am * Rp) / (ap - am), ap * am * (Rp - Rm) / (ap - am)
        flux = {"hh": U * A + J, "hu": H * Ru, "uh": (g * H + U**2) * A + U * J}
        flux["uu"] = U * H * Ru + G * flux["hh"]
        rate = {name: D * one / (dx * M) for name, one in flux.items()}
        self.F = mp.matrix(
            [[rate["hh"], rate["hu"]], [(rate[f"u{q}"] - U * rate[f"h{q}"]) / G for q in "hu"]]
        )
        self.constants |= {"z": z, "ap": ap, "am": am, "A": A, "J": J}
        self.terms = {"C": C, "G": G, "M": M, "Rm": Rm, "Rp": Rp, "Ru": Ru, "D": D}
        self.exact = {"C": -(k**2), "G": H + H**3 * k**2 / 3, "M": mp.sinc(theta / 2)}
        self.exact |= dict.fromkeys(("Rm", "Rp", "Ru"), mp.expj(theta / 2))
        speeds = (U, H, g * H + U**2, U * (2 * H + H**3 * k**2 / 3))
        for n, (name, speed) in enumerate(zip(flux, speeds, strict=True)):
            self.terms |= {f"flux_{name}": flux[name], f"dflux_{name}": rate[name]}
            self.terms[f"F_{name}"] = self.F[divmod(n, 2)]
            self.exact[f"dflux_{name}"] = mp.j * k * speed
            self.exact[f"F_{name}"] = self.F_exact[divmod(n, 2)]

    def polynomial(self, x):
        return mp.det(x * mp.eye(2) - self.F)

    def step(self, rate):
        scaled = -self.point[-1] * rate
        return sum((scaled**n / mp.factorial(n) for n in range(self.order + 1)), 0 * rate)

    def error(self):
        mean = (self.F[0, 0] + self.F[1, 1]) / 2
        rates = (mean + sign * mp.sqrt(mean**2 - mp.det(self.F)) for sign in (1, -1))
        errors = (mp.log(self.step(r)) / (mp.j * self.point[-1]) - self.exact_omega for r in rates)
        return min(errors, key=abs)


class Differences(Scheme):
    def derive(self, k, g, H, U, dx, dt, theta):
        a, b = mp.j * mp.sin(theta) / dx, -4 * mp.sin(theta / 2) ** 2 / dx**2
        self.terms = {"a": a, "b": b, "c": a * b}
        self.exact = {"a": mp.j * k, "b": -(k**2), "c": -mp.j * k**3}
        s = dt * mp.sin(theta) / dx
        self.constants |= {"s": s, "A": s**2 * g * H / (1 - H**2 * b / 3)}

    def polynomial(self, mu):
        """The determinant of the two linearised updates, made monic."""
        (k, g, H, U, dx, dt), (a, b, _) = self.point, self.terms.values()
        u_by_h, u_by_u = 2 * dt * mu * g * a / (1 - H**2 * b / 3), mu**2 - 1 + 2 * dt * mu * U * a
        if self.scheme == "fd-centred":
            h_by_h, h_by_u = mu**2 - 1 + 2 * dt * mu * a * U, 2 * dt * mu * a * H
        else:
            mean, change = mp.cos(k * dx / 2), 2 * mp.j * dt * mp.sin(k * dx / 2) / dx
            h_by_h = mu - 1 + change * U * (mean - change * U / 2)
            h_by_u = change * H * (mean * (mu + 1) - change * U) / 2
        return h_by_h * u_by_u - h_by_u * u_by_h

    def error(self):
        dt = self.point[-1]
        start = self.exact_omega, self.exact_omega + mp.mpf("1e-9")
        root = mp.findroot(lambda w: self.polynomial(mp.expj(w * dt)) / dt**2, start, tol=1e-150)
        return root - self.exact_omega
