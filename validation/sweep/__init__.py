"""A hunt for wrong energies, breakdowns and stalls, over problems drawn from wide ranges."""
