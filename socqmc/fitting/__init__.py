"""Fit a shape to a problem, by lowering its variational energy. See docs/guide.md."""
