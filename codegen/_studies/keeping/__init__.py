"""The steps that keep a solution positive, or do not raise its largest size. From the top down:

    condition   the formula of an explicit scheme
    steps       the steps at which no weight is at fault
    on_a_line   the weights of one step beside an end, or on a grid, in doubles
    periodic    those on the periodic grid, from the amplification matrix
    tails       the infinitely many of an implicit step on one axis, by the poles of its symbol
    folded      the same on several axes, by FFT
    faults      what all of them report

One step is a sum of weights times old values. It keeps every positive solution positive just if no
weight is negative, and never raises the maximum norm just if their sizes add up to at most 1.
"""
