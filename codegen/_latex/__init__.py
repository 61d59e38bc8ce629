"""LaTeX fragments, the macro file and the report, through the templates in latex/."""
