"""The parameters of an evolution as functions of time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from reference_solvers.dynamics.snapshot import Snapshot
from reference_solvers.errors import BadInput
from reference_solvers.model.checks import contact_matrix
from reference_solvers.model.system import System

# The system and N g by channel, at a given time.
Schedule = Callable[[float], tuple[System, np.ndarray]]


def read_schedule(earlier: Snapshot | None, system: Any, g: Any, particles: float) -> Schedule:
    """From the arguments of `evolve`. What they leave out is taken from the earlier state."""
    system = earlier.system if system is None and earlier else system
    inherited = earlier._contact / earlier.particles if earlier else np.zeros((2, 2))
    constant = inherited if g is None or callable(g) else contact_matrix(g)
    boxes = [earlier.system.box] if earlier else []

    def at(time: float) -> tuple[System, np.ndarray]:
        now = system(time) if callable(system) else system
        if not isinstance(now, System):
            raise BadInput("system", "must be a System, or a function of time that returns one.")
        if now.rotation:
            raise BadInput(
                "rotation", "has no dynamics here. Give `system` without it, for the laboratory frame."
            )
        boxes[:] = boxes or [now.box]
        if now.box != boxes[0]:
            raise BadInput("system", "must keep the dimensions and the box of the start.")
        return now, particles * (contact_matrix(g(time)) if callable(g) else constant)

    return at
