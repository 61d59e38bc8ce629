"""Figures: their data from the kernels, and their drawing with Matplotlib."""
