"""Kernels share their scratch space, so none may read what it has not written."""

import numpy as np
import pytest

import socqmc
from socqmc.kernels.tile_loop import Kernel

FORCE = {"kind": "soft-sphere", "radius": 0.3, "height": 400.0}
BY_SPIN = FORCE | {"height": {"up_up": 400.0, "up_down": 100.0, "down_down": 300.0}}


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize(
    ("method", "force", "trial"),
    [
        ("sidmc", FORCE, {"magnitudes": [1, 1]}),
        ("sidmc", FORCE, {"kind": "stripe", "winding": 1, "pair": "none"}),
        ("dtdmc", BY_SPIN, {"kind": "stripe", "winding": 1, "pair": "per-channel"}),
        ("vmc", BY_SPIN, {"pair": "per-channel"}),
    ],
)
def test_what_another_kernel_left_changes_no_bit(method, force, trial, dimensions, monkeypatch):
    problem = socqmc.Problem(
        system={"particles": 3, "dimensions": dimensions, "box": 4.0},
        coupling={"kind": "raman", "strength": 2.0, "rabi": 1.0, "detuning": 0.3},
        interaction=force,
        trial=trial,
        method={"name": method, "seed": 1, "time_step": 1e-3, "walkers": 16, "steps": 8},
    )
    length = {"equilibration_steps": 0, "fit_guide": False, "threads": 1}
    clean, call = socqmc.run(problem, **length), Kernel.__call__

    def after_another(kernel, tiles, scratch, *arguments):
        scratch[:] = np.nan
        call(kernel, tiles, scratch, *arguments)

    monkeypatch.setattr(Kernel, "__call__", after_another)
    assert socqmc.run(problem, **length).energy_per_particle == clean.energy_per_particle
