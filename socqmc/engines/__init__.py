"""The Monte Carlo engines, and the run loop and population control that they share."""
