"""The bridge from a problem to the grid solvers of `reference_solvers`."""

from socqmc.grid.solve import applies, ground_state, solve

__all__ = ["applies", "ground_state", "solve"]
