"""What the modes cost in ground states on the same grid, and the zero-point energy beside DMC."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import reference_solvers as rs
import socqmc

MODES = 10
CHANNELS = {"up_up": 0.1, "up_down": 0.05, "down_down": 0.1}
# Each is a system, g, N, the points per axis, the extent, and the most ground states that its modes may cost.
CLOUDS = {
    "Raman stripe, 128²": (rs.System(2, rs.raman(1.0, 0.5), trap=0.2), CHANNELS, 1000, 128, 30, 20),
    "Thomas-Fermi, 128²": (rs.System(2, trap=1.0), 1.25484, 1000, 128, 18, 20),
    "Raman stripe, 48³": (rs.System(3, rs.raman(1.0, 0.5), trap=0.5), CHANNELS, 3000, 48, 16, 50),
    "Thomas-Fermi, 48³": (rs.System(3, trap=[1, 1, 4]), 3.762, 1000, 48, [18, 18, 6], 50),
}
TUTORIAL_STRIPE = {
    "system": {"particles": 24},
    "units": {
        "atom": "87Rb",
        "wavelength_nm": 804.1,
        "beam_angle_degrees": 90,
        "density_per_cm3": 6e12,
        "rabi_recoil": 2.0,
        "scattering_length_bohr": {"up_up": 900, "up_down": 600, "down_down": 900},
        "radius_bohr": 3000,
    },
    "trial": {"kind": "stripe", "periods": 1},
    "method": {"target_error": 1e-4, "seed": 1, "start": "stripe"},
}


def timed(work: Callable[[], Any], rounds: int = 1) -> tuple[float, Any]:
    """The least time of some rounds, and the outcome."""
    times = []
    for _ in range(rounds):
        began = time.perf_counter()
        outcome = work()
        times.append(time.perf_counter() - began)
    return min(times), outcome


def main() -> None:
    print(f"{MODES} modes with their errors, in ground states on the same grid")
    for name, (system, g, particles, points, extent, limit) in CLOUDS.items():
        ground, state = timed(partial(rs.gpe, system, g, particles, points=points, extent=extent), 3)
        tracemalloc.start()
        seconds, found = timed(partial(rs.spectrum, state, MODES))
        gigabytes = tracemalloc.get_traced_memory()[1] / 1e9
        tracemalloc.stop()
        print(
            f"  {name:20} {seconds / ground:5.1f} (at most {limit}), {seconds:5.1f} s, {gigabytes:.2f} GB, "
            f"errors below {found.errors.max():.0e}",
            flush=True,
        )
    run = partial(socqmc.run, TUTORIAL_STRIPE, threads=1)
    # The first run compiles.
    run(method="dtdmc", target_error=1e-2)
    dmc = timed(partial(run, method="dtdmc"))[0]
    print(f"The tutorial's stripe by Bogoliubov theory, as a share of its DTDMC ({dmc:.1f} s on one thread)")
    for hamiltonian in ("full", "effective"):
        seconds = timed(partial(run, method="bogoliubov", hamiltonian=hamiltonian), 3)[0]
        print(f"  {hamiltonian:20} {seconds / dmc:5.2f} (at most 1), {seconds:5.1f} s")
