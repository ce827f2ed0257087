import itertools
import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from socqmc.errors import InputError
from socqmc.model import Coupling, Interaction, Method, Problem, System, Trial, describe

WEYL = Problem(
    system=System(particles=25, box=3.5),
    coupling=Coupling(kind="weyl", strength=3.59),
    interaction=Interaction(kind="soft-sphere", height=1, radius=1.5),
    trial=Trial(winding=[1, 0, 0]),
)


def lower_band(problem, k):
    linear, constant = problem.matrices
    return (k**2).sum(-1) + np.linalg.eigvalsh(np.tensordot(k, linear, 1) + constant)[..., 0]


def ideal(system, **coupling):
    return Problem(system={"particles": 1, **system}, coupling=coupling)


def test_the_model_loads_neither_numba_nor_scipy():
    code = "import sys, socqmc.model; print({'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_problem_is_a_value():
    slab = WEYL.with_settings({"system.box": [5, math.inf, 5], "system.trap": [0, 1, 0]})
    stored = json.loads(json.dumps(slab.to_dict(), allow_nan=False))
    assert {slab, Problem.from_dict(stored), pickle.loads(pickle.dumps(slab))} == {slab}
    assert slab != WEYL
    assert describe(slab)["box"] == [5, None, 5]
    with pytest.raises(ValueError, match="frozen"):
        slab.system.particles = 3


def test_a_seed_keeps_all_its_digits():
    assert Method(seed=2**63 - 1).seed == Method(seed=str(2**63 - 1)).seed == 2**63 - 1


@pytest.mark.parametrize("kind", Coupling.kinds.values(), ids=Coupling.kinds)
def test_every_coupling_is_hermitian_and_uses_each_of_its_keys(kind):
    for dimensions in kind.dimensions:
        values = dict.fromkeys(kind.keys, 0.7)
        linear, constant = Coupling(kind=kind.name, **values).matrices(dimensions)
        matrices = np.array([*linear, constant])
        assert matrices.shape == (dimensions + 1, 2, 2)
        np.testing.assert_array_equal(matrices, matrices.conj().swapaxes(1, 2))
        for key in kind.keys:
            linear, constant = Coupling(kind=kind.name, **values | {key: 0.8}).matrices(dimensions)
            assert (np.array([*linear, constant]) != matrices).any()


def test_the_matrices_follow_the_conventions():
    linear, constant = Coupling(kind="raman", strength=2, rabi=0.6, detuning=0.8).matrices(1)
    np.testing.assert_allclose([linear[0], constant], [[[4, 0], [0, -4]], [[4.4, -0.3], [-0.3, 3.6]]])
    linear, _ = Coupling(kind="rashba", strength=1).matrices(2)
    np.testing.assert_array_equal(linear, [[[0, 1j], [-1j, 0]], [[0, 1], [1, 0]]])
    linear, constant = Coupling(kind="weyl", strength=2).matrices(3)
    np.testing.assert_array_equal([linear[1], constant], [[[0, -2j], [2j, 0]], np.eye(2)])


@pytest.mark.parametrize(
    "coupling",
    [
        {"kind": "weyl", "strength": 3.3},
        {"kind": "rashba", "strength": 4.1},
        {"kind": "raman", "strength": 1.7, "rabi": 2, "detuning": -0.3},
        {"kind": "raman", "strength": 1, "rabi": 5, "detuning": 1},
    ],
)
def test_the_default_momentum_is_the_lowest_that_fits(coupling):
    sides = np.array([5.0, 7.0, 9.0])
    boxed = ideal({"box": sides}, **coupling)
    lattice = np.array(list(itertools.product(range(-5, 6), repeat=3))) * 2 * np.pi / sides
    assert lower_band(boxed, boxed.momentum) == pytest.approx(lower_band(boxed, lattice).min(), abs=1e-12)
    tube = ideal({"box": [math.inf, 7, 9], "trap": [1, 0, 0]}, **coupling)
    line = np.linspace(-3, 3, 201)[:, None, None] * [1, 0, 0] + lattice[lattice[:, 0] == 0]
    assert -1e-3 < lower_band(tube, tube.momentum) - lower_band(tube, line).min() < 1e-12


def test_ties_go_to_positive_x():
    np.testing.assert_allclose(ideal({"trap": 1}, kind="weyl", strength=1).momentum, [0.5, 0, 0])
    np.testing.assert_allclose(WEYL.with_settings({"trial": None}).momentum, [2 * np.pi / 3.5, 0, 0])
    raman = ideal({"trap": 1}, kind="raman", strength=1, rabi=2)
    np.testing.assert_allclose(raman.momentum, [math.sqrt(0.75), 0, 0])


def test_a_huge_box_has_the_free_momentum():
    huge = ideal({"box": 1e5}, kind="weyl", strength=2)
    assert np.linalg.norm(huge.momentum) == pytest.approx(1, abs=1e-4)


def test_a_momentum_typed_to_six_decimals_is_made_exact():
    assert WEYL.with_settings({"trial.momentum": 1.795196}).momentum[0] == 2 * np.pi / 3.5


def test_density_sets_the_volume_and_periods_the_shape():
    cube = WEYL.with_settings({"system.density": 0.2})
    np.testing.assert_allclose(cube.sides, 5)
    shaped = cube.with_settings({"trial.momentum": 1.7, "trial.periods": 2})
    np.testing.assert_allclose([shaped.sides.prod(), shaped.sides[0] * 1.7], [125, 4 * np.pi])
    assert shaped.sides[1] == shaped.sides[2]
    assert cube.with_settings({"trial.periods": 2}).momentum[0] == pytest.approx(3.59 / 2)
    np.testing.assert_allclose(cube.with_settings({"system.trap": [0, 1, 1]}).sides, [125, np.inf, np.inf])


def test_a_setting_displaces_what_it_replaces():
    assert WEYL.with_settings({"trial.momentum": 0}).trial.winding is None
    assert WEYL.with_settings({"interaction.scattering_length": 1}).interaction.height is None
    assert WEYL.with_settings({"interaction.kind": "hard-sphere"}).potentials[0].hard_core == 1.5
    assert WEYL.with_settings({"interaction.height.up_down": 3}).interaction.height == (1, 3, 1)
    assert WEYL.with_settings({"interaction": None}).potentials is None


def test_the_default_method_follows_the_force():
    assert WEYL.method.name == "sidmc"
    assert WEYL.with_settings({"interaction.height.up_up": 1}).method.name == "sidmc"
    assert WEYL.with_settings({"interaction.height.up_up": 2}).method.name == "dtdmc"
    assert WEYL.with_settings({"interaction": {"kind": "contact", "g": 1}}).method.name == "gpe"


def test_contact_strengths_are_eight_pi_a():
    a = 1.5 - math.tanh(1.5 / math.sqrt(2)) * math.sqrt(2)
    assert WEYL.contact_strengths == pytest.approx([8 * math.pi * a] * 3)
    assert describe(WEYL)["gas_parameter"] == pytest.approx(25 * (a / 3.5) ** 3)
    contact = WEYL.with_settings({"interaction": {"kind": "contact", "scattering_length": -0.5}})
    assert contact.contact_strengths == pytest.approx([-4 * math.pi] * 3)
    with pytest.raises(InputError, match="only in 3D"):
        contact.with_settings({"system.dimensions": 2, "coupling": None, "trial": None})
    with pytest.raises(InputError, match="contact"):
        _ = WEYL.with_settings({"system.dimensions": 2, "coupling": None, "trial": None}).contact_strengths
