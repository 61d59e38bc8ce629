"""The scheme that rounded decimals stand for.

A decimal that is plainly a simple fraction becomes that fraction. Whatever else was intended shows
in the characteristic polynomial, as linear conditions on its coefficients that hold to within the
rounding: those of consistency and of order, and the symmetry of a neutral scheme. The intended
polynomial is the nearest one that meets them exactly. The exact methods then apply as ever.
"""
