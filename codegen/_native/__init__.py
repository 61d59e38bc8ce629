"""Compiling the C and calling it. Imports no SymPy, so that cached kernels start fast."""
