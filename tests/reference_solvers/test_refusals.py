"""What cannot be solved is refused, and what is doubtful says so."""

import pickle

import numpy as np
import pytest

import reference_solvers as rs
from tests.reference_solvers.helpers import plane_wave, stripe

TRAP = rs.System(1, rs.raman(1.0, 0.5), trap=1.0)
CUBE = rs.System(3, trap=1.0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rs.ite(TRAP, 3), "particles: .*DMC"),
        (
            lambda: rs.ite(CUBE, points=4096),
            r"points: a grid of 4096×4096×4096 points would need 3.96e\+04 GB",
        ),
        (lambda: rs.ite(rs.System(3, rs.weyl(1), trap=1), 2), "particles: .*centre of mass"),
        (lambda: rs.ite(CUBE, 2, rs.PairPotential(lambda r: 1e9 + 0 * r, 1)), "interaction: .*GB"),
        (lambda: rs.PairPotential(lambda r: np.where(r < 1, np.inf, 0), 2), "interaction: is infinite"),
        (lambda: rs.ite(rs.System(1)), "extent: .*confine"),
        (lambda: rs.ite(rs.System(1, potential=lambda x: 1j * x)), "potential: "),
        (lambda: rs.ite(TRAP, hamiltonian="effective"), "trial: is missing"),
        (lambda: rs.ite(TRAP, hamiltonian="fixed"), "hamiltonian: must be one of"),
        (lambda: rs.ite(TRAP, stencil="mesh"), "epsilon: "),
        (lambda: rs.ite(TRAP, tolerence=1), "tolerence: is not an option"),
        (lambda: rs.ite(TRAP, tolerance=-1), "tolerance: must be positive"),
        (lambda: rs.ite(TRAP, points=[8, 8]), "points: needs one value"),
        (lambda: rs.gpe(TRAP, {"up_up": 1}), "g: needs exactly the channels"),
        (lambda: rs.Coupling(B=[[0, 1], [0, 0]]), "B: must be Hermitian"),
        (lambda: rs.System(2, rs.weyl(1), trap=1), "coupling: acts along an axis"),
        (lambda: rs.System(1, trap=1, box=3), "trap: acts along a periodic axis"),
        (lambda: rs.ite(rs.System(1, box=3), trial=plane_wave([1], (1, 1))), "trial: is not periodic"),
        (
            lambda: rs.ite(TRAP, hamiltonian="fixed-phase", trial=stripe(1, (1, 1), np.pi / 4, 1)),
            "trial: .*node",
        ),
        (lambda: rs.ite(TRAP).pair_distribution([0, 1]), "particles: must be 2"),
    ],
)
def test_bad_input_names_its_argument(call, message):
    with pytest.raises(rs.BadInput, match=f"^{message}"):
        call()


@pytest.mark.parametrize(("dimensions", "g"), [(2, -11.9), (2, -40), (3, -30)])
def test_a_collapse_is_never_an_energy(dimensions, g):
    with pytest.raises(rs.Collapse):
        rs.gpe(rs.System(dimensions, trap=1.0), g, start="zero-momentum")


def test_a_gas_just_short_of_collapse_is_solved():
    assert 0 < rs.gpe(rs.System(2, trap=1.0), -11.5).energy < 0.3
    with pytest.warns(rs.GridWarning, match="metastable"):
        assert 2 < rs.gpe(CUBE, -13, tolerance=1e-4).energy < 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_iterations": 2}, "iterations"),
        ({"max_seconds": 1e-9}, "time"),
        ({"max_gigabytes": 0.004}, "GB"),
    ],
)
def test_an_unfinished_run_raises_and_keeps_its_state(options, cause):
    with pytest.raises(rs.NotConverged, match=cause) as error:
        rs.gpe(CUBE, 100, **options)
    assert not pickle.loads(pickle.dumps(error.value)).partial.converged


@pytest.mark.parametrize(("grid", "edge"), [({"extent": 4}, "the grid"), ({"points": 8}, "k-space")])
def test_a_poor_grid_warns_and_owns_up_to_its_error(grid, edge):
    with pytest.warns(rs.GridWarning):
        state = rs.ite(TRAP, **grid)
    assert any(f"edge of {edge}" in warning for warning in state.warnings)
    assert 1e-4 < abs(state.energy - rs.ite(TRAP).energy) < state.error
