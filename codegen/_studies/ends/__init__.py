"""Stability past the periodic grid, and reflection. From the top down:

limits             the limit of the interior, of each end or of the grid, and which sets the step
own_growth         the growth that belongs to the problem, and is permitted
frozen_estimate    the von Neumann limit with frozen coefficients
ranges             the stable intervals of a parameter
steadiness         whether the base state is steady, and off every kink
search             the stages of the search, for a look
look               what a look is: the waves across the line, and the growth that is allowed
normal_modes       the look at one end
whole_grid         the look at a finite grid
reflection         what returns from an end
condition          the limit as a formula
closed_forms       the algebra of an end, for both
"""
