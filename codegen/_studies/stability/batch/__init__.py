"""The conditions of `exact` in doubles, for thousands of points at once. It needs a compiler."""
