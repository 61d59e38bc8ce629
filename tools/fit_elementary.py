"""Fit the polynomials of sincos.c and elementary.c, and print their coefficients by rising powers.

Each is a Chebyshev fit in z, the square of the reduced argument, to what is left of its function
once the first terms are taken out. The ranges have a margin for the rounding of the reduction.
"""

import mpmath as mp


def fits() -> dict[str, list[float]]:
    with mp.workdps(60):
        quarter_turn, eighth_turn = (mp.pi / 4) ** 2, mp.tan(mp.pi / 8) ** 2
        root_two = ((mp.sqrt(2) - 1) / (mp.sqrt(2) + 1)) ** 2
        # The function of x = sqrt(z), the largest z, and the number of coefficients.
        problems = {
            "(sin x - x) / x^3": (lambda x: (mp.sin(x) - x) / x**3, quarter_turn, 6),
            "(cos x - 1 + x^2/2) / x^4": (
                lambda x: (mp.cos(x) - 1 + x**2 / 2) / x**4,
                quarter_turn,
                6,
            ),
            "(atan x - x) / x^3": (lambda x: (mp.atan(x) - x) / x**3, eighth_turn, 11),
            "2 (atanh x - x) / x^3": (lambda x: 2 * (mp.atanh(x) - x) / x**3, root_two, 7),
        }
        return {
            name: [
                float(c) for c in mp.chebyfit(lambda z, f=f: f(mp.sqrt(z)), [0, top * 1.001], count)
            ][::-1]
            for name, (f, top, count) in problems.items()
        }


if __name__ == "__main__":
    for name, coefficients in fits().items():
        print(name, *map(repr, coefficients), sep="\n    ")
