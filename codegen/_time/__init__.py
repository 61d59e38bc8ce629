"""Integrators: one step, from the rate."""
