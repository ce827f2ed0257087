"""The coarse grid from which refinement starts. It must show every feature, however roughly."""

import math
from dataclasses import replace

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.grid.uniform import Axis, Grid, fast_size
from reference_solvers.ground_state.centre_of_mass import separated_axes
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.semiclassical import Scales, typical_density
from reference_solvers.model.checks import per_axis, whole_number
from reference_solvers.model.coupling import band_reach
from reference_solvers.model.trial import moved, phase_factors, scattered_points, spinor_at

MOST_POINTS_FOR_A_PHASE = 2**14
# Where the whole trial is this faint, its phases do not matter to the first grid.
FAINTEST_TAIL = 1e-3
MOST_AXES = 4


def initial_grid(problem: Eigenproblem, scales: Scales) -> Grid:
    system = problem.system
    shifts = [_shift(problem, axis, length) for axis, length in enumerate(scales.lengths)]
    if system.rotation:
        # The flow of a rigid body along one axis grows with the distance along the other.
        for axis in (0, 1):
            shifts[axis] += abs(system.rotation) * scales.lengths[1 - axis] / 4
    if problem.particles == 1:
        axes = [
            _axis(problem, axis, length, shift + width + _healing_momentum(problem, scales, axis))
            for axis, (length, shift, width) in enumerate(
                zip(scales.lengths, shifts, scales.momenta, strict=True)
            )
        ]
        return Grid(tuple(axes))
    separated = separated_axes(problem)
    if 2 * system.dimensions - sum(separated) > MOST_AXES:
        raise BadInput(
            "particles",
            "two particles in 3D fit a grid only if the centre of mass separates along two axes at least. "
            "It does not along a trapped axis with coupling. Use diffusion Monte Carlo.",
        )
    pairs = [
        _pair_axes(problem, scales, axis, shifts[axis], separated[axis]) for axis in range(system.dimensions)
    ]
    return Grid(tuple(pair[part] for part in (0, 1) for pair in pairs))


def given_points(problem: Eigenproblem) -> list[int | None]:
    points = per_axis("points", problem.options.points, problem.system.dimensions)
    return [None if count is None else whole_number("points", count, 4) for count in points]


def finest_spacing(problem: Eigenproblem) -> float:
    """The ε-mesh has no points closer than ε."""
    return problem.options.epsilon if problem.options.stencil == "mesh" else 0.0


def _axis(problem: Eigenproblem, axis: int, length: float, momentum: float) -> Axis:
    """An axis of the one particle, or of the separation of two."""
    periodic, extent = math.isfinite(problem.system.box[axis]), problem.given_extents[axis]
    length, finest, given = extent or length, finest_spacing(problem), given_points(problem)[axis]
    points = given or fast_size(max(length * momentum / np.pi + (4 if periodic else 0), 8))
    if given and problem.particles == 2 and periodic and given % 2:
        raise BadInput("points", "must be even for two particles on a periodic axis.")
    if given and finest * given > length * (1 + 1e-9):
        raise BadInput(
            "points", f'stencil "mesh" has only {int(length / finest)} points along {"xyz"[axis]}.'
        )
    if not given and 1.5 * finest * points > length:
        step = problem.particles if periodic else 1
        points = step * math.floor(length / finest / step + 1e-9)
        if not periodic and not extent:
            points = fast_size(max(points + 2, 8))
            length = points * finest
        if points < 2:
            raise BadInput("epsilon", f"leaves the mesh no room along {'xyz'[axis]}. Make it smaller.")
    return Axis(points, length, periodic)


def _pair_axes(
    problem: Eigenproblem, scales: Scales, axis: int, shift: float, separated: bool
) -> tuple[Axis, Axis]:
    length, width, side = scales.lengths[axis], scales.momenta[axis], problem.system.box[axis]
    force, periodic = problem.interaction, math.isfinite(side)
    if periodic:
        centre_length, relative_length = side, side if separated else 2 * side
    elif problem.system.potential is None:
        centre_length = length / math.sqrt(2)
        relative_length = math.hypot(math.sqrt(2) * length, 2 * max(force.ranges) if force else 0)
    else:
        centre_length, relative_length = length, 2 * length
    momentum = shift + width / math.sqrt(2)
    if force is not None:
        # A grid that does not resolve a barrier lets the pair bind in the ripples of its Fourier series.
        momentum = max(momentum, shift + math.sqrt(force.strongest), np.pi / min(force.ranges))
    relative = _axis(problem, axis, relative_length, momentum)
    points = fast_size(max(centre_length * (2 * shift + math.sqrt(2) * width) / np.pi + 2, 8))
    if finest := finest_spacing(problem):
        points = min(points, 2 * max(1, math.floor(centre_length / finest + 1e-9)))
    centre = Axis(points, centre_length, periodic)
    return replace(centre, points=1) if separated else centre, relative


def _healing_momentum(problem: Eigenproblem, scales: Scales, axis: int) -> float:
    """The scale of the structure that a mean field can build by itself, such as a domain wall."""
    if problem.contact is None:
        return 0.0
    ripple = 2 * problem.ranged.ripple_momentum(typical_density(problem, scales)) if problem.ranged else 0.0
    separates = (
        problem.contact[0, 1] > problem.contact.diagonal().min() + 1e-12 * np.abs(problem.contact).max()
    )
    if not (problem.is_attractive or separates or problem.system.rotation):
        return ripple
    return max(ripple, math.sqrt(np.abs(problem.contact).max() / math.prod(scales.lengths)))


def _shift(problem: Eigenproblem, axis: int, length: float) -> float:
    """The momentum at which the coupling and the trial function can centre the state."""
    reach = float(band_reach(problem.system.coupling)[axis])
    if not problem.options.uses_trial:
        return reach
    trial, points = problem.options.required_trial, scattered_points(problem.system)
    step = 1e-6 * length
    turns = np.angle(phase_factors(trial, moved(points, axis, step)) / phase_factors(trial, points)) / step
    weights = np.abs(spinor_at(trial, points)) ** 2
    momentum = math.sqrt(np.average(turns**2, weights=weights))
    # On a grid that ends below 2k, the shortest wave would be an alias of lower energy than the trial's own.
    shift = momentum + max(momentum, reach)
    # A whole spinor is smooth even where one of its components has a vortex.
    if problem.options.hamiltonian in ("full", "variational") or problem.options.freezes_spinor(
        problem.system
    ):
        return shift
    return max(shift, _phase_resolution(problem, axis, length))


def _phase_resolution(problem: Eigenproblem, axis: int, length: float) -> float:
    """Near a node the phase turns by π within a tiny distance, which a coarse grid takes for a free sign."""
    trial = problem.options.required_trial
    through = [x[:4, None] for x in scattered_points(problem.system)]
    points = 4
    while points <= MOST_POINTS_FOR_A_PHASE:
        lines = [Axis(8 * points, length).positions if a == axis else x for a, x in enumerate(through)]
        phases, sizes = phase_factors(trial, lines), np.abs(spinor_at(trial, lines))
        # A tail stays faint to the end of its line, unlike a node that both components share.
        bright = sizes.max(axis=0) > FAINTEST_TAIL * sizes.max()
        passed = np.cumsum(bright, axis=-1)
        present = (sizes > 1e-100) & (passed > 0) & (passed - bright < passed[..., -1:])
        bends = np.angle(phases[..., 16:] * phases[..., :-16] / phases[..., 8:-8] ** 2)
        if np.abs(bends * (present[..., 16:] & present[..., :-16])).max() < 1:
            return np.pi * points / length if points > 4 else 0.0
        points = fast_size(1.4 * points)
    raise BadInput(
        "trial",
        f"a spin component has a node along {'xyz'[axis]}, or so nearly one that no grid resolves its phase. "
        "Change the amplitudes.",
    )
