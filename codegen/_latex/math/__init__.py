"""Setting one formula so that it fits a width."""
