"""The fitted orbital and the tables of an external potential, without any walker."""

import numpy as np
import pytest

from socqmc import InputError, Problem
from socqmc.grid.mean_field_trial import mean_field_orbital
from socqmc.propagators.spline_tables import external_tables
from socqmc.trial import orbital_fit
from socqmc.trial.mean_field import MeanFieldOrbital

LINE = {"particles": 1, "dimensions": 1, "trap": 0.4}


def orbital_of(**tables):
    return mean_field_orbital(Problem.from_dict(tables, {"trial.kind": "mean-field"}))


def test_the_local_energy_is_flat_in_the_cloud_and_never_falls_along_the_tail():
    raman = {"kind": "raman", "strength": 1.0, "rabi": 2.0}
    orbital, x, h = orbital_of(system=LINE, coupling=raman), np.linspace(-20, 20, 801), 1e-3
    linear, offset = Problem(system=LINE, coupling=raman).matrices
    behind, chi, ahead = (orbital(x + shift) for shift in (-h, 0, h))
    applied = (2 * chi - ahead - behind) / h**2 - 0.5j * linear[0] @ (ahead - behind) / h + offset @ chi
    excess = (chi.conj() * applied).real.sum(0) / (abs(chi) ** 2).sum(0) + (0.4 * x) ** 2
    excess -= orbital.facts["energy_per_particle"]
    assert abs(excess[abs(x) < 5]).max() < 0.01 and excess.min() > -0.5


def test_a_lattice_needs_one_period_and_a_uniform_axis_one_node():
    system = {"particles": 1, "dimensions": 2, "box": 12.0}
    spline = orbital_of(system=system, external={"kind": "lattice", "depth": 4.0, "period": 1.5}).spline
    assert (spline.cells * spline.spacing)[0] == pytest.approx(1.5) and spline.coefficients.shape[1] == 1


def test_a_saved_orbital_is_the_same():
    orbital, x = orbital_of(system=LINE), np.linspace(-9, 9, 7)
    assert (MeanFieldOrbital.restored(orbital.saved())(x) == orbital(x)).all()
    assert abs(orbital(x)[0] / orbital(0 * x)[0]) == pytest.approx(np.exp(-0.2 * x**2), abs=1e-4)


def test_an_orbital_too_fine_for_its_spline_gets_a_warning(monkeypatch):
    tables = {"system": LINE | {"box": 1.0, "trap": 0.0}, "external": {"kind": "lattice", "period": 1.0}}
    assert not orbital_of(**tables | {"external": tables["external"] | {"depth": 4e5}}).warnings
    monkeypatch.setattr(orbital_fit, "_MOST_NODES", 24)
    (warning,) = orbital_of(**tables | {"external": tables["external"] | {"depth": 4.1e5}}).warnings
    assert "still an upper bound" in warning


@pytest.mark.parametrize(
    ("height", "radius", "particles", "dimensions", "force"),
    [(2.0, 1.0, 2, 1, "bare"), (200.0, 0.1, 5, 1, "dressed"), (50.0, 0.1, 5, 3, "contact")],
)
def test_the_force_suits_the_density(height, radius, particles, dimensions, force):
    system = {"particles": particles, "dimensions": dimensions, "box": 5.0}
    interaction = {"kind": "gaussian", "height": height, "radius": radius}
    assert orbital_of(system=system, interaction=interaction).facts["force"] == force


@pytest.mark.parametrize(
    ("potential", "tables"),
    [
        (lambda x, y: 3 + np.sin(np.pi * x) ** 2 - 0.1 * y, 2),
        (lambda x, y: np.cos(np.pi * x) * np.exp(-(y**2)), 1),
        # Its period is the spacing of the first nodes, which see nothing of it.
        (lambda x, y: np.sin(np.pi * x * 61 / 4) ** 2 + 0 * y, 1),
    ],
    ids=["a sum over axes", "a product", "hidden between nodes"],
)
def test_any_smooth_potential_is_tabulated_without_a_mean_error(potential, tables):
    splines = external_tables(potential, (4.0, np.inf), (0.0, 3.0)).splines
    points = list(np.random.default_rng(1).uniform(-3, 3, (2, 4000)))
    errors = sum(spline(points)[0] for spline in splines) - potential(*points)
    assert len(splines) == tables and abs(errors).max() < 1e-5 and abs(errors.mean()) < 2e-7


def test_a_potential_with_a_jump_is_refused():
    with pytest.raises(InputError, match="changes too quickly along x"):
        external_tables(lambda x: 1.0 * (abs(x) < 0.7), (4.0,), (0.0,))


def test_the_dressing_of_hard_rods_settles_in_a_trap():
    """The cloud's size and the force swing against each other, for more than twelve plain rounds."""
    system = {"particles": 3, "dimensions": 1, "trap": 1.0}
    rods = orbital_of(system=system, interaction={"kind": "hard-sphere", "radius": 0.3})
    assert rods.facts["force"] == "dressed"
