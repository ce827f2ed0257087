"""Bogoliubov theory: the excitations of a condensate, and their zero-point energy."""
