"""From exact complex algebra to straight-line programs of real operations."""
