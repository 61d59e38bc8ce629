"""The same stencils on a line with ends, and with coefficients that vary. From the top down:

    waves                the waves of the interior at one frequency
    half_line, winding   the normal modes of one end
    states, outermost    the whole matrix of a finite grid, and its eigenvalues
    weights              those of every equation at given values
    problem              the linearised equations, boundary conditions and grid
    base_state           the state about which they are linearised, point by point
    layers, refined      how deep a layer at an end is, and the problem on another mesh
    layout, owners       which equation holds at which point
    frozen               the coefficients at one point, as parameters
    nonuniform           the functions whose base value varies

Other axes stay periodic, so each wave along them is a problem of its own.
"""
