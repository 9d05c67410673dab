"""`qtlib release` and `qtlib grade`. They need nbgrader, which students need not install."""
