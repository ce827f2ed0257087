"""Default runs of a dense Weyl gas up to a thousand particles, on two threads."""

import tracemalloc

import socqmc

HEIGHTS = {"dtdmc": {"up_up": 2, "up_down": 1, "down_down": 2}, "sidmc": 2}


def gas(particles: int, method: str) -> socqmc.Problem:
    return socqmc.Problem(
        system={"particles": particles, "density": 0.583},
        coupling={"kind": "weyl", "strength": 3.59},
        interaction={"kind": "soft-sphere", "radius": 1.5, "height": HEIGHTS[method]},
        method={"name": method, "target_error": 0.002, "seed": 1},
    )


def main() -> None:
    print("A dense Weyl gas to 0.002 on two threads (target: 1000 particles in 600 s, with linear memory)")
    for method in HEIGHTS:
        socqmc.run(gas(140, method), threads=2)  # compiles, which would count as memory
        for particles in (300, 1000):
            tracemalloc.start()
            result = socqmc.run(gas(particles, method), threads=2)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(
                f"  {method}, N = {particles}: {result.energy_per_particle:.4f} ± {result.error:.4f} in "
                f"{result.seconds:.0f} s, with {peak / particles / 1e3:.0f} kB per particle",
                flush=True,
            )
