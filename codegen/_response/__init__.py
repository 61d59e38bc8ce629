"""The approximate dispersion relation of a nonlinear scheme (Pirozzoli, 2006). From the top down:

    caller       the kernels, by name
    modes        the modes that the responses give, in their places
    describing   the response of each equation to a cosine, averaged over its phase
    program      the equations at one point, as straight-line code in C or in NumPy

Nothing is linearised here, so limiters and WENO weights act as they do in a run.
"""
