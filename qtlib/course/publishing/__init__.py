"""`qtlib slides` and `qtlib book`: the notebooks as static pages."""
