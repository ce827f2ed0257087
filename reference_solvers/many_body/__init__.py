"""Exact energies of many particles: by diagonalisation for a few, and by auxiliary fields for more."""
