"""A whole engine: spinless DMC with its own step, coefficient, row, sum and key of the result."""

import numpy as np

from socqmc.engines import Engine
from socqmc.kernels.coefficients import Coefficients
from socqmc.kernels.compilation import inline
from socqmc.kernels.diffusion import draw_kicks, heun_move
from socqmc.kernels.guide import refresh_guide
from socqmc.kernels.layout import Layout
from socqmc.kernels.simd.functions import exp
from socqmc.kernels.tile import Storage
from socqmc.kernels.tile_loop import Step
from socqmc.propagators.spins import FrozenSpins


class Fading(Coefficients):
    fading: float


@inline
def measure(model, tile, noise):
    tile.local_energy[0] = refresh_guide(model, tile)


@inline
def move(model, tile, noise, weight):
    before = tile.local_energy[0]
    draw_kicks(model, tile, noise)
    heun_move(model, tile)
    measure(model, tile, noise)
    # A running mean, which would show if a checkpoint lost the row.
    tile.recent[0] += model.fading * (tile.kick[0] * tile.kick[0] / model.time_step - tile.recent[0])
    return weight * exp(-model.time_step * (0.5 * (before + tile.local_energy[0]) - model.reference_energy))


@inline
def tally(model, tile, weight, energy):
    tile.recent_sum[0] += weight * tile.recent[0]


def storage(model):
    return Storage(rows=Layout(recent=1), sums=Layout(recent_sum=1))


STEP = Step(move=move, measure=measure, tally=tally, coefficients=Fading, storage=storage)


class Spinless(FrozenSpins):
    def step_coefficients(self, own):
        return Fading(fading=0.1)


class Odometer(Engine):
    hamiltonian = "fixed-phase"

    def propagator(self, guide, epsilon):
        return Spinless(guide, STEP, np.array([1.0, 0.0]))

    def details(self, fits):
        return {"squared_move_per_time": fits[0.0].finest.mean("recent_sum")}


ENGINE = Odometer
