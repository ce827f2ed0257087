"""A better trial function, from the variational energy."""

from socqmc.optimization.search import Optimization, optimize

__all__ = ["Optimization", "optimize"]
