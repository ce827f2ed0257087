"""Measuring observables while a run goes on, and estimating them from what it recorded."""
