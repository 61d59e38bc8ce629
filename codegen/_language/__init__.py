"""Scheme files to a checked model."""
