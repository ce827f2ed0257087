"""The judges' trial function is the same as socqmc's, and owes nothing to its code."""

import re

import grimp
import numpy as np
import pytest

import socqmc
from socqmc.trial import build_trial
from validation.paper.trial import Trial
from validation.references import wall

EXAMPLES = ["trap-raman", "trap-weyl", "pair-rashba", "pair-rashba-spin"]
UNEQUAL_RADII = {"up_up": 3.5, "up_down": 1.2345, "down_down": 2.0}
VARIANTS = {
    "modulation": ("trap-raman", {"trial.modulation": 0.5}),
    "mixing-angle": ("trap-raman", {"trial.mixing": 0.3}),
    "detuned-eigenvectors": ("trap-raman", {"trial.mixing": "eigenvector", "coupling.detuning": 0.3}),
    "no-rabi": ("trap-raman", {"trial.mixing": "eigenvector", "coupling.rabi": 0}),
    "magnitudes": ("trap-weyl", {"trial.magnitudes": [3, 4], "trial.width": [0.3, 0.4, 0.5]}),
    "default-momentum": ("trap-weyl", {"trial.momentum": None}),
    "on-the-axis": ("trap-weyl", {"trial.momentum": [0, 0, 0.5], "trial.magnitudes": [1, 1]}),
    "unequal-radii": ("pair-rashba-spin", {"interaction.radius": UNEQUAL_RADII, "trial.width": 0.3}),
    "no-pair-factor": ("pair-rashba", {"trial.pair": "none"}),
    "pair-in-3d": ("pair-rashba", {"system.dimensions": 3, "trial.momentum": 0.5}),
    "pair-in-1d": (
        "pair-rashba",
        {"system.dimensions": 1, "coupling.kind": "raman", "coupling.rabi": 0.5, "trial.momentum": 0.5},
    ),
}


@pytest.mark.parametrize(
    ("name", "settings"), [*((name, {}) for name in EXAMPLES), *VARIANTS.values()], ids=[*EXAMPLES, *VARIANTS]
)
def test_it_agrees_with_socqmc(name, settings):
    problem = socqmc.load(name, settings)
    judge, engine = Trial(problem), build_trial(problem)
    positions = judge.scatter(np.random.default_rng(1), 50)[:, 0]
    assert judge.spinor(positions)[0] == pytest.approx(engine.spinor(positions), abs=1e-12)
    assert judge.widths == pytest.approx(engine.widths, abs=1e-12)
    assert judge.uniform_contrast == pytest.approx(engine.uniform_contrast, abs=1e-12)
    assert (judge.pair is None) == (engine.pair is None)
    if judge.pair is not None:
        distances = np.geomspace(1e-3, 39, 200)
        found = np.array([judge.pair.log(distances), *judge.pair.derivatives(distances)])
        # The judge interpolates linearly between points that are 10⁻³ apart.
        assert found == pytest.approx(np.array(engine.pair.log(distances)), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("pair-rashba", {"system.particles": 3}, "one or two particles"),
        ("pair-rashba", {"trial.pair": "per-channel"}, "trial.pair"),
        ("pair-rashba", {"trial.pair": "fitted"}, "trial.pair"),
        ("pair-rashba", {"trial.pair_range": 8}, "trial.pair_range"),
        ("pair-rashba", {"trial.boundary": "sum"}, "trial.boundary"),
        ("pair-rashba", {"interaction.kind": "gaussian"}, "interaction.kind"),
        ("pair-rashba", {"system.trap": 0.01}, "too large"),
        ("trap-weyl", {"trial.kind": "mean-field"}, "trial.kind"),
        ("trap-weyl", {"trial.momentum": 0}, "bands are apart"),
        ("trap-weyl", {"system.rotation": 0.1}, "system.rotation"),
        ("trap-raman", {"coupling.rabi": 0, "system.populations": [1, 0]}, "system.populations"),
    ],
)
def test_it_refuses_what_it_does_not_implement(name, settings, message):
    problem = socqmc.load(name, settings)
    with pytest.raises(ValueError, match=re.escape(message)):
        Trial(problem)


def test_the_wall_equation_refuses_a_stripe():
    with pytest.raises(ValueError, match="plane wave"):
        wall.energy(socqmc.load("trap-raman"))


def test_the_judges_import_none_of_the_engines_trial():
    graph = grimp.build_graph("validation", "socqmc", cache_dir=None)
    judges = graph.find_descendants("validation.paper") | {"validation.paper", "validation.references.wall"}
    # A helper in validation/ could pass the code on. The package socqmc itself leads to everything.
    helpers = {each for judge in judges for each in graph.find_upstream_modules(judge)}
    borrowed = {
        (module, imported)
        for module in judges | {each for each in helpers if each.startswith("validation.")}
        for imported in graph.find_modules_directly_imported_by(module)
        if re.match(r"socqmc\.(trial|orbitals|kernels)\b", imported)
    }
    assert not borrowed
