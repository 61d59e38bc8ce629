"""The checks of the kernels and of the analysis."""
