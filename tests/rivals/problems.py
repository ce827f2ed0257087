"""Problems on which walkers that start as the default trial miss the ground state."""

import math

import socqmc

LINE = {"particles": 2, "dimensions": 1, "trap": 1.0}
BARRIER = {"kind": "table", "rows": [[0, 0], [1, 0], [1.5, 100], [2, 100], [2.5, 0]]}


def channels(up_up, up_down, down_down):
    return {"up_up": up_up, "up_down": up_down, "down_down": down_down}


def gaussian(*heights, radius=0.5):
    height = channels(*heights) if len(heights) > 1 else heights[0]
    return {"kind": "gaussian", "radius": radius, "height": height}


def raman(strength, rabi, detuning):
    return {"kind": "raman", "strength": strength, "rabi": rabi, "detuning": detuning}


def lennard_jones(depth):
    return {"function": lambda r: 4 * depth * (r**-12 - r**-6), "radius": 3.0}


CONSERVED_SPIN = {"system": LINE, "interaction": gaussian(4, 0.5, 1)}
SPIN_SECTOR = {"system": LINE, "coupling": raman(0.2, 0.002, 0.3), "interaction": gaussian(10, 0.01, 10)}
MINORITY_WELL = {
    "system": LINE,
    "coupling": raman(1.0, 0.3, 3.0),
    "interaction": {"kind": "square-well", "radius": 0.3, "depth": channels(40, 0.1, 0.1)},
}
INSIDE_A_BARRIER = {"system": LINE, "interaction": BARRIER}
CLUSTER = {"system": {"particles": 12, "box": 14.0}, "interaction": gaussian(-1.5, radius=1.0)}
EXCITED_TRIAL = {
    "system": {"particles": 1, "dimensions": 2, "box": 2 * math.pi},
    "coupling": {"kind": "rashba", "strength": 4.0},
    "trial": {"winding": [1, 0]},
}
MIXTURE = {"system": {"particles": 12, "box": 5.0}, "interaction": gaussian(4, 1, 4)}


def run(problem, settings=None, **method):
    return socqmc.run(problem, settings=settings, threads=1, **({"seed": 1} | method))
