"""Scheme files to checked syntax trees. Imports neither SymPy nor NumPy."""
