"""The way in to the auxiliary-field projection."""

from collections.abc import Mapping
from typing import Any

from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.ground_state.solvers import announced
from reference_solvers.machine import processor_count
from reference_solvers.many_body.projection.request import read_request
from reference_solvers.many_body.projection.result import Projection, reported
from reference_solvers.many_body.projection.run import Host, Run
from reference_solvers.model.checks import whole_number
from reference_solvers.model.pair_potential import PairPotential
from reference_solvers.model.system import System


def afqmc(
    system: System,
    g: float | Mapping[str, float] = 0.0,
    particles: int = 2,
    *,
    interaction: PairPotential | None = None,
    target_error: float | None = None,
    seed: int | None = None,
    walkers: int | None = None,
    threads: int | None = None,
    **options: Any,
) -> Projection:
    """The exact energy of N bosons, by auxiliary fields: the lowest at the total momentum of its start.

    - `system`: a `System` that does not rotate.
    - `g`: a contact force between each of the N(N − 1)/2 pairs, in 1D or 3D. In 3D it is 8πa.
    - `particles`: N.
    - `interaction`: instead of `g`, a `PairPotential`.
    - `target_error`: the error to reach, per particle. By default it is 0.3% of the interaction energy.
    - `seed`: it fixes every bit of the result, on any number of threads. By default it is drawn.
    - `walkers`: the number in each batch. By default it grows until the batches weigh about the same.
    - `threads`: by default, one for each processor.
    - `options`: `hamiltonian`, `trial`, `start`, `random_starts` and `max_seconds`, as in `gpe`, whose ground
      state is the start.

    It raises and warns as `gpe` does. Where the plateau is out of reach, it returns an upper bound and warns.
    """
    request = read_request(system, g, particles, interaction, target_error, seed, walkers, **options)
    threads = processor_count() if threads is None else whole_number("threads", threads, 1)
    run = Run(request, _Deadline(request.options), threads)
    run.complete()
    return announced(reported(run))


class _Deadline(Host):
    def __init__(self, options: SolverOptions) -> None:
        self.options = options

    def gives_up(self) -> bool:
        return self.options.out_of_time
