"""The algorithms of arXiv:1807.08123 as it states them: to first order, and in plain NumPy.

They take one or two trapped particles. They share only the problem's inputs with the engines.
"""
