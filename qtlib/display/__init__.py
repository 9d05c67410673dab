"""Figures, tables and sliders for notebooks."""

INTERACTIVE = "Interactive figure"  # how the plain text of an output of `explore` begins
