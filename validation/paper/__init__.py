"""The algorithms of arXiv:1807.08123 as it states them: to first order, and in plain NumPy.

They take one or two trapped particles. They share the trial function with the engines, and nothing else.
"""
