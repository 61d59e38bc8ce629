"""Methods by name, written out as ordinary equations.

The equations, or else the pde, are linearised. A space method then puts a stencil in the place of
each derivative, and an IMEX integrator puts its stages in the place of ddt. What results is read
like any other scheme, so every later stage works on it unchanged.
"""
