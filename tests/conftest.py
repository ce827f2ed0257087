import gc

# Numba keeps millions of objects alive, and at the usual threshold Python goes through them again and again.
gc.set_threshold(50_000)
