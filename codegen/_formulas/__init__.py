"""Closed forms: the matrices of a symbol, their characteristic polynomial and its roots."""
