"""Potentials that are known only by their values: rows, files of rows, and Python functions."""
