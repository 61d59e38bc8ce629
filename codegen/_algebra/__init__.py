"""Exact algebra on rational functions of exp(iθ/2). Knows nothing of schemes."""
