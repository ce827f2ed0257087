"""Bounds on input, far above real use. Past them a problem is refused before anything is allocated."""

FILE_BYTES = 8 * 2**20
NESTING = 8
PARTICLES = 10**9
MONTE_CARLO_PARTICLES = 10_000
WALKERS = 10**8
STEPS = 10**15
GRID_POINTS_PER_AXIS = 2**20
TABLE_ROWS = 50_000
LIST_LENGTH = 64
RANDOM_STARTS = 10**4
WINDING = 10**6
# Squares and cubes of numbers in this range neither overflow nor vanish.
LARGEST = 1e30
SMALLEST = 1e-30
