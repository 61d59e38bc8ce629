"""Compiling the C, and calling it."""
