"""For which steps no wave grows. From the top down:

verdict              the result, for one point or for arrays
kinds, defects       what qualifies it: a weak instability, or linear growth
ranges, intervals    the stable intervals of a parameter
witness              the wave that sets a limit, and one whose growth is proved
limits               the choice of route to a limit: `exact`, a proved condition, or `search`
search               the one search, which looks by `survey` and lowers the step by `descent`
resonances           the scan of the time step, or of a parameter, for thin unstable windows
refinement           the search for thin bands, which subdivides a grid and follows `approaches`
collisions           the rule for where two roots can collide
excess, band         by how much a wave grows more than it may
equation             what the equation itself does
gauges               when doubles are enough, and when balls must decide
"""
