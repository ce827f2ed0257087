"""Compiled arithmetic. Every value is a vector of eight walkers, and physics arrives as coefficients."""
