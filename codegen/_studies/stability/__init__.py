"""The largest stable step."""
