"""A simulation of a scheme on a bounded domain, from its equations as they are written.

    stepping        time steps of a slightly perturbed base state
    system          the residuals of all the equations, their Jacobian, and the base state
    domain          the grid points, and which equation holds at each
    perturbations   the change in a nonlinear expression, without cancellation

It checks the analysis, so it shares only the parser with that: it has its own mesh size, grid
points, coefficients and base state. `tests/test_layers.py` enforces this.
"""
