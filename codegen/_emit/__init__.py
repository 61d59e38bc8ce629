"""Programs to C, and expressions to LaTeX, through the templates."""
