"""Formulas as a person writes them, in LaTeX that fits a given width."""
