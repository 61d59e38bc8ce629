"""Fragments, macros and the report."""
