"""Errors against the pde, as series and as orders."""
