"""`ite` for more than two particles."""

import json
import time
from itertools import combinations

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, eigsh

import reference_solvers as rs
import socqmc
from reference_solvers.many_body.diagonalisation import cutoff, lowest_level
from reference_solvers.many_body.few_body import diagonalised, planned
from reference_solvers.many_body.fock_basis import Basis, Sector
from reference_solvers.many_body.fock_size import basis_size
from socqmc.grid.solve import applies, brief
from tests.reference_solvers.helpers import channels, gaussian, integral, matrix, moment, plane_wave, stripe
from validation.case_files import load_cases
from validation.derived_cases import cases_for_problem
from validation.engines import Engine
from validation.references import resolve


def gaussians(heights, radius):
    return rs.PairPotential(channels(*(gaussian(height, radius) for height in heights)), 6 * radius)


def spheres(heights, radius):
    return rs.PairPotential(channels(*(lambda r, h=h: h + 0 * r for h in heights)), radius)


RING, FORCE = rs.System(1, rs.raman(1.2, 2.0), box=6.0), gaussians((2, 1, 2), 0.8)
WAVE = plane_wave([np.pi / 3], (0.4, 0.9))
SQUARE, DIAGONAL = rs.System(2, rs.rashba(2.5), box=4.0), plane_wave([np.pi / 2] * 2, (0.5, 0.2 + 0.7j))
ANY = rs.Coupling([matrix([0.3, 0.8, -1.1, 0.6])], matrix([0.2, 0.5, 0.4, -0.3]))
UNFLIPPED = rs.System(1, rs.raman(1.0, 0.0, 0.3), box=5.0)
PROBLEM = socqmc.Problem(
    system={"particles": 4, "dimensions": 1, "box": 6.0},
    coupling={"kind": "raman", "strength": 1.2, "rabi": 2.0},
    interaction={"kind": "gaussian", "height": channels(2.0, 1.0, 2.0), "radius": 0.8},
    trial={"winding": 1},
    method={"name": "ite"},
)


@pytest.mark.parametrize(
    ("system", "force", "options"),
    [
        (rs.System(1, ANY, box=5.0), spheres((3, -1, 2), 1.0), {}),
        (rs.System(1, ANY, box=6.0), FORCE, {"hamiltonian": "fixed-phase", "trial": WAVE}),
        (RING, gaussians((3, 1, 2), 0.8), {"hamiltonian": "effective", "trial": WAVE}),
        (UNFLIPPED, spheres((3, 1, 2), 1.0), {}),
        (UNFLIPPED, spheres((3, 5, 2), 1.0), {"populations": (1, 1)}),
        (rs.System(2, rs.rashba(2.5), box=(4, 5)), gaussians((5, 3, 4), 0.6), {}),
        (SQUARE, spheres((4, 2, 3), 1.0), {"trial": DIAGONAL, "start": "trial"}),
        (SQUARE, FORCE, {"hamiltonian": "fixed-phase", "trial": DIAGONAL, "start": "trial"}),
        (SQUARE, gaussians((5, 1, 3), 0.6), {"hamiltonian": "effective", "trial": DIAGONAL}),
        (
            rs.System(3, rs.weyl(3.0), box=4.0),
            gaussians((3, 1, 2), 0.7),
            {"trial": plane_wave([0, np.pi / 2, 0], (1, -1j)), "start": "trial"},
        ),
    ],
)
def test_a_pair_agrees_with_the_grid(system, force, options):
    options = options | {"tolerance": 2e-5}
    state, on_grid = diagonalised(planned(system, 2, force, **options)), rs.ite(system, 2, force, **options)
    assert state.error <= 2e-5
    assert abs(state.energy - on_grid.energy) < state.error + on_grid.error
    assert state.energy_terms == pytest.approx(on_grid.energy_terms, abs=2e-3)
    assert state.polarisation == pytest.approx(on_grid.polarisation, abs=2e-3)


def on_a_grid_of_three(coupling, side, heights, radius, points=14):
    """The lowest energy per particle in the coordinates of all three, with no momentum conserved by hand."""
    x, k = np.arange(points) * side / points, 2 * np.pi * np.fft.fftfreq(points, side / points)
    bands = np.multiply.outer(k**2, np.eye(2)) + np.multiply.outer(k, coupling.A[0]) + coupling.B
    waves = np.exp(1j * np.outer(x, k))
    one_body = np.einsum("xk,kst,yk->sxty", waves, bands, waves.conj()).reshape(2 * points, -1) / points
    spin, place = np.divmod(np.indices([2 * points] * 3), points)
    potential = sum(
        np.array(heights)[spin[i] + spin[j]]
        * gaussian(1, radius)((x[place[i]] - x[place[j]] + side / 2) % side - side / 2)
        for i, j in combinations(range(3), 2)
    )

    def apply(vector):
        psi = vector.reshape(potential.shape)
        psi = psi + psi.transpose(1, 2, 0) + psi.transpose(2, 0, 1)
        psi = (psi + psi.transpose(1, 0, 2)) / 6
        first = np.tensordot(one_body, psi, 1)
        # The shift puts the bosons below the states that the symmetrising sends to zero.
        return first + first.transpose(1, 2, 0) + first.transpose(2, 0, 1) + (potential - 20) * psi

    operator = LinearOperator((potential.size,) * 2, apply, dtype=complex)
    start = np.random.default_rng(0).normal(size=potential.size)
    return (eigsh(operator, 1, which="SA", v0=start, tol=1e-7)[0][0] + 20) / 3


@pytest.mark.parametrize(
    ("coupling", "heights"),
    [(ANY, (3, 1, 2)), (rs.raman(1.5, 1.0), (4, 3, 1)), (rs.raman(1.5, 0.0, 0.2), (2, -1, 4))],
)
def test_the_lowest_of_all_sectors_is_that_of_a_grid_of_three(coupling, heights):
    state = rs.ite(rs.System(1, coupling, box=4.0), 3, gaussians(heights, 0.55))
    assert state.energy == pytest.approx(on_a_grid_of_three(coupling, 4.0, heights, 0.55), abs=2e-6)


@pytest.mark.parametrize("heights", [(5, 3, 5), (2, 3, 5)])
def test_no_sector_is_lost_to_a_symmetry_or_a_bound(heights):
    search = planned(SQUARE, 3, gaussians(heights, 0.6))

    def energies(sectors):
        limit = cutoff(search.model, 0)
        return np.array(
            [lowest_level(search.model, each, limit, 1e-9, search.options).energy for each in sectors]
        )

    every = energies(Sector((x, y), None) for x in range(-4, 5) for y in range(-4, 5))
    kept = energies(branch.sector for branch in search.branches)
    assert len(kept) < 20 and (kept > [branch.bound for branch in search.branches]).all()
    assert np.abs(np.subtract.outer(np.sort(every)[:25], kept)).min(axis=1).max() < 1e-9


@pytest.mark.parametrize(
    ("system", "force"),
    [
        (RING, spheres((6, 3, 6), 1.5)),
        (rs.System(1, box=5.0), spheres((200,) * 3, 0.4)),
        (rs.System(1, box=7.0), rs.PairPotential(lambda r: gaussian(1)(r) + gaussian(3, 0.04)(r), 3.5)),
        (rs.System(2, box=4.0), spheres((4,) * 3, 1.0)),
    ],
)
def test_the_error_covers_what_a_far_larger_basis_gains(system, force):
    fine = rs.ite(system, 3, force, tolerance=3e-5, start="zero-momentum")
    for tolerance in (1e-2, 1e-3):
        state = rs.ite(system, 3, force, tolerance=tolerance, start="zero-momentum")
        assert state.error / 30 < state.energy - fine.energy < state.error <= tolerance


def test_the_condensate_fraction_of_a_spinless_ring():
    state = rs.ite(rs.System(1, box=7.0), 4, gaussians((2, 2, 2), 0.5))
    assert state.condensate_fraction == pytest.approx(0.9521, abs=5e-5)
    assert (state.polarisation, state.phase) == (pytest.approx(1), "zero-momentum")


def test_an_ideal_gas_condenses_in_the_lowest_orbital():
    system = rs.System(1, ANY, box=9.0)
    state, alone = rs.ite(system, 5), rs.ite(system)
    assert (state.energy, state.condensate_fraction) == pytest.approx((alone.energy, 1))
    assert rs.gpe(system, start=state).energy == pytest.approx(alone.energy)
    spinors = [each.psi[:, len(each.axes[0]) // 2] for each in (state, alone)]
    assert spinors[0][0] / spinors[0][1] == pytest.approx(spinors[1][0] / spinors[1][1], abs=1e-4)


@pytest.mark.parametrize("hamiltonian", ["full", "fixed-phase"])
def test_the_densities_hold_the_particles_and_the_trials_momentum(hamiltonian):
    state = rs.ite(RING, 4, FORCE, hamiltonian=hamiltonian, trial=WAVE, start="trial")
    by_spin = 2 + 2 * state.polarisation * np.array([1, -1])
    assert integral(state.density, state.positions) == pytest.approx(by_spin)
    assert integral(state.momentum_density, state.momenta) == pytest.approx(by_spin)
    assert moment(state.momentum_density, state.momenta, 0, 1).sum() == pytest.approx(4 * np.pi / 3)
    kinetic = moment(state.momentum_density, state.momenta, 0, 2).sum() / 4
    assert state.energy_terms["kinetic"] == pytest.approx(kinetic)
    assert [row["start"] for row in state.branches] == ["total momentum (4.189)"]


def test_a_stripe_keeps_the_total_momenta_that_it_has():
    trial = stripe(2 * np.pi / 3, (1, 0.7), 0.2)
    search = planned(rs.System(1, rs.raman(2.0, 1.0, 0.1), box=6.0), 3, FORCE, trial=trial, start="trial")
    assert {branch.sector.winding for branch in search.branches} == {(-6,), (-2,), (2,), (6,)}


def test_a_trial_of_one_spin_keeps_it():
    trial = rs.Trial(lambda x: (1 + 0 * x, 0 * x), phases=lambda x: (0 * x, 0 * x))
    system, force = rs.System(1, box=5.0), gaussians((3, 2, 1), 0.6)
    kept, free = rs.ite(system, 3, force, trial=trial, start="trial"), rs.ite(system, 3, force)
    assert (kept.polarisation, free.polarisation) == pytest.approx((1, -1))
    assert kept.energy == pytest.approx(rs.ite(system, 3, gaussians((3, 3, 3), 0.6)).energy, abs=2e-6)


@pytest.mark.parametrize(
    ("system", "particles", "downs"), [(RING, 6, None), (SQUARE, 3, None), (UNFLIPPED, 5, 1)]
)
def test_the_size_is_known_in_advance(system, particles, downs):
    model = planned(system, particles, FORCE).model
    limit = cutoff(model, 4)
    basis = Basis(model, Sector((1,) * system.dimensions, downs), limit)
    assert basis_size(model, limit, downs).states == pytest.approx(len(basis), rel=0.3)


@pytest.mark.parametrize("particles", [25, 10_000, 10**9])
def test_a_gas_is_refused_at_once_with_its_size(particles):
    began = time.process_time()
    with pytest.raises(rs.BadInput, match=r"^particles: .*e\+\d+ states would need .* GB.*afqmc or DMC"):
        rs.ite(rs.System(3, rs.raman(1.0), box=3.5), particles, spheres((2, 1, 2), 1.5))
    assert time.process_time() - began < 0.2


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (rs.System(1, trap=1.0), {}, "particles: .*afqmc or DMC"),
        (rs.System(2, box=(4, np.inf), trap=(0, 1)), {}, "particles: .*periodic box"),
        (rs.System(1, box=6.0, potential=np.cos), {}, "particles: .*other potential"),
        (SQUARE, {"tolerance": 1e-13}, "tolerance: .* states would need .* GB"),
        (RING, {"max_gigabytes": 1e-5}, "particles: .* above the limit of 1e-05 GB"),
        (RING, {"epsilon": 0.1}, "epsilon: "),
        (RING, {"points": 16}, "points: "),
        (RING, {"solver": "imaginary-time"}, "solver: "),
        (RING, {"start": "stripe"}, "start: .*'zero-momentum'"),
        (RING, {"hamiltonian": "variational", "trial": WAVE}, "hamiltonian: .*VMC"),
        (
            RING,
            {"hamiltonian": "fixed-phase", "trial": stripe(np.pi / 3, (1, 0.5), 0.1)},
            "trial: .*plane wave",
        ),
        (RING, {"hamiltonian": "effective", "trial": plane_wave([0], (1, -1))}, "trial: .*wrong sign"),
        (
            RING,
            {"start": "trial", "trial": plane_wave([100 * np.pi], (1, 1))},
            "trial: .*momentum is unknown",
        ),
        (
            SQUARE,
            {"hamiltonian": "effective", "trial": plane_wave([0, 0], (1, 1j), 0, channels(*[np.exp] * 3))},
            "trial: .*one pair factor",
        ),
    ],
)
def test_what_it_cannot_solve_is_refused(system, options, message):
    with pytest.raises(rs.BadInput, match=f"^{message}"):
        rs.ite(system, 3, FORCE, **options)


def test_the_state_is_not_taken_for_a_condensate_or_a_pair():
    state = rs.ite(rs.System(1, box=5.0), 3, FORCE)
    uses = [rs.spectrum, lambda s: rs.evolve(s, 1.0, 0.1), lambda s: s.pair_distribution([0, 1])]
    for use in uses:
        with pytest.raises(rs.BadInput, match=r"^particles: "):
            use(state)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"max_seconds": 1e-9}, "time"), ({"max_iterations": 2}, "iterations"), ({"max_gigabytes": 1e-3}, "GB")],
)
def test_an_unfinished_run_raises_and_keeps_an_upper_bound(options, cause):
    with pytest.raises(rs.NotConverged, match=cause) as error:
        rs.ite(RING, 4, FORCE, trial=WAVE, start="trial", tolerance=2e-7, **options)
    state = error.value.partial
    assert not state.converged and 0 < state.energy - 0.3779289 < state.error


def test_a_problem_is_run_stored_and_drawn(tmp_path):
    result = socqmc.run(PROBLEM, hamiltonian="fixed-phase", output=tmp_path / "ring.h5")
    stored = socqmc.open_result(tmp_path / "ring.h5")
    assert json.loads(json.dumps(stored.to_dict(), allow_nan=False)) == result.to_dict()
    assert (stored.upper_bound, stored.variational_energy) == (True, None)
    assert stored.condensate_fraction == pytest.approx(0.94245, abs=1e-4)
    assert list(socqmc.plot(stored)) == ["density", "momentum"]


def test_only_a_brief_diagonalisation_joins_other_methods():
    assert brief(PROBLEM).method.max_seconds == 20 and applies(PROBLEM, "ite")
    large = PROBLEM.with_settings({"system.particles": 9})
    with pytest.raises(socqmc.InputError, match="would take long"):
        brief(large)
    assert not applies(large, "ite")
    assert [brief(PROBLEM.with_settings({"method.max_seconds": t})).method.max_seconds for t in (5, 900)] == [
        5,
        20,
    ]


def test_a_bare_problem_is_judged_by_ite_where_that_applies():
    problem = PROBLEM.with_settings({"method.name": "dtdmc"})
    assert [len(case.sources) for case in cases_for_problem("ring", problem)] == [1]
    with_hops = problem.with_settings({"method.epsilon": 0.2})
    assert [len(case.sources) for case in cases_for_problem("ring", with_hops)] == [0]


def test_ring_in_a_case_file_still_means_zero_total_momentum(tmp_path):
    """With this detuning the lowest state of all is far lower."""
    (tmp_path / "gas.toml").write_text(PROBLEM.with_settings({"coupling.detuning": 3.0}).to_toml())
    text = (
        'problem = "gas.toml"\nmethod = "dtdmc"\nsigma = 1e-3\nreference = { method = "ring", source = "x" }'
    )
    (tmp_path / "case.toml").write_text(text)
    (case,) = load_cases([tmp_path / "case.toml"])
    assert resolve(case, case.sources[0], Engine(1)).value == pytest.approx(0.0998656, abs=2e-6)
