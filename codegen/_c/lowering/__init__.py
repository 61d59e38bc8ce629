"""Closed forms to one graph of real operations."""
