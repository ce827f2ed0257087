"""Run `python -m benchmarks [PART...]` on a quiet machine. Every figure is a ratio from this one run."""

import sys
from importlib import import_module

PARTS = (
    "steps",
    "scaling",
    "time_to_error",
    "large_gas",
    "mean_field",
    "start_up",
    "gpe",
    "spectra",
    "projection",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {min(unknown)!r}. Choose among {', '.join(PARTS)}.")
    for part in sys.argv[1:] or PARTS:
        import_module(f"benchmarks.{part}").main()
        print(flush=True)
