"""The modes of a scheme as numbers: in doubles by NumPy, and in balls by FLINT.

Read `spectrum` first, which is what the studies see. Below it:

    caller, quantities, branches              the modes in their places, for the kernels
    following, strides                        how they are followed from long waves
    growth, timescales                        the roots in no order, for the search
    problem, family, integrator               the roots of each view
    doubles, balls, structure                 the matrix, in three kinds of arithmetic
    eigenvalues, refinement, balancing        its eigenvalues
"""
