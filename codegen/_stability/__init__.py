"""The largest stable step: exactly for one point, and fast for a map of them."""
