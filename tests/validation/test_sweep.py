"""The sweep draws what it promises, its references are right, and each verdict can be reached."""

import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest

import socqmc
from socqmc import InputError, Problem, Result, RunError
from validation.references import radial
from validation.sweep import __main__ as command
from validation.sweep import forces
from validation.sweep.drawing import draw
from validation.sweep.references import NoReference, reference_for
from validation.sweep.units import stretched
from validation.sweep.verdicts import Finding, Verdict, examine, judge
from validation.tolerance import Reference

TRAP = {"particles": 2, "dimensions": 1, "trap": 1.0}
BY_SPIN = {"kind": "gaussian", "radius": 0.5, "height": {"up_up": 4, "up_down": 0.5, "down_down": 1}}
RAMAN = {"kind": "raman", "strength": 0.7, "rabi": 0.0, "detuning": -1.5}


def posed(**tables):
    return Problem.from_dict({"system": TRAP} | tables, {"method.target_error": 1e-3})


def test_a_problem_depends_on_its_seed_and_index_alone(capsys):
    assert draw(3, 17) == draw(3, 17)
    assert draw(3, 17).tables not in (draw(4, 17).tables, draw(3, 27).tables)
    assert command.main(["--seed", "3", "--show", "17"]) == 0
    shown = Problem.from_dict(tomllib.loads(capsys.readouterr().out))
    assert shown == Problem.from_dict(draw(3, 17).tables)


def test_the_drawing_covers_its_kinds():
    draws = [draw(1, index) for index in range(400)]

    def values(table, key):
        return [each.tables[table][key] for each in draws if key in each.tables[table]]

    assert {each.force for each in draws} == {"ideal", *forces.GENTLE, *forces.SHAPES, *forces.TABLES}
    assert set(values("coupling", "kind")) == {"none", "raman", "rashba", "weyl"}
    assert set(values("method", "name")) == {"sidmc", "dtdmc"}
    assert set(values("system", "dimensions")) == {1, 2, 3}
    assert set(values("system", "particles")) > {1, 2, 3}
    assert all(values("system", key) for key in ("box", "trap", "populations"))
    assert all(values("trial", key) for key in ("amplitudes", "magnitudes", "winding", "momentum"))
    assert any(isinstance(height, dict) for height in values("interaction", "height"))
    rabi = {each.tables["coupling"].get("rabi", 1) * each.unit**2 for each in draws}
    assert 0 in rabi and min(rabi - {0}) < 1e-3 and max(rabi) > 100
    assert min(each.unit for each in draws) < 1e-2 and max(each.unit for each in draws) > 1e2


@pytest.mark.parametrize("unit", [1e-3, 1.0, 1e3])
def test_the_radial_equation_holds_a_stiff_table_in_any_units(unit):
    """A wall of 10¹² is a hard sphere. At the node of the free relative level 7ω, it has that level."""
    rows = [[0, 1e12], [math.sqrt(3), 1e12], [math.sqrt(3), 0]]
    tables = {"system": {"particles": 2, "trap": 1.0}, "interaction": {"kind": "table", "rows": rows}}
    value, error = radial.energy(Problem.from_dict(stretched(tables, unit)))
    assert value * unit**2 == pytest.approx((7 + 3) / 2, abs=1e-5)
    assert error * unit**2 < 1e-5


def test_the_radial_equation_takes_the_lowest_channel_or_the_given_one():
    assert radial.energy(posed(interaction=BY_SPIN))[0] == pytest.approx(1.081135, abs=1e-6)
    given = radial.energy(posed(system=TRAP | {"populations": [2, 0]}, interaction=BY_SPIN))
    assert given == radial.energy(posed(interaction=BY_SPIN | {"height": 4}))


def test_hard_rods_on_a_ring_agree_between_the_formula_and_the_radial_equation():
    def energy(particles):
        system = {"particles": particles, "dimensions": 1, "box": 2 + 0.5 * particles}
        return reference_for(posed(system=system, interaction={"kind": "hard-sphere", "radius": 0.5})).value

    # Free fermions in a length of 2 have the momenta ±π/2, or 0 and ±π.
    assert [energy(2), energy(3)] == pytest.approx([np.pi**2 / 4, 2 * np.pi**2 / 3], rel=1e-6)


@pytest.mark.parametrize(
    "tables",
    [
        {"coupling": RAMAN, "interaction": BY_SPIN, "trial": {"momentum": 0.4, "magnitudes": [1, 1]}},
        {"coupling": RAMAN | {"rabi": 2.0}, "interaction": BY_SPIN | {"height": -2}},
        {
            "system": {"particles": 1, "dimensions": 2, "box": 5.0},
            "coupling": {"kind": "rashba", "strength": 1.5},
            "trial": {"winding": [1, 1], "magnitudes": [0.4, 0.9]},
        },
    ],
)
def test_a_coupling_that_only_adds_a_constant_agrees_with_ite(tables):
    problem = posed(**tables, method={"name": "dtdmc"})
    reference = reference_for(problem)
    on_a_grid = socqmc.run(problem, method="ite", hamiltonian="effective", tolerance=1e-5)
    assert reference.source != "ITE"
    assert reference.value == pytest.approx(on_a_grid.energy_per_particle, abs=2e-5)


def test_the_grid_finds_a_spin_that_the_trial_lacks():
    """Without a coupling ε changes nothing, except that the reference comes from the grid."""
    reference = reference_for(posed(interaction=BY_SPIN, method={"epsilon": 0.3}))
    assert (reference.source, reference.value) == ("ITE", pytest.approx(1.081135, abs=1e-4))


def test_a_reference_that_fails_or_is_too_rough_is_none():
    with pytest.raises(NoReference, match="failed"):
        reference_for(posed(system=TRAP | {"particles": 5}, interaction=BY_SPIN))
    with pytest.raises(NoReference, match="gives only"):
        reference_for(posed(interaction=BY_SPIN).with_settings({"method.target_error": 1e-12}))


def outcome(z, warning=None, converged=True, **details):
    warnings = [warning] if warning else []
    return Result(posed(), "dtdmc", "effective", 1 + z * 1e-3, 1e-3, converged, 1.0, warnings, details)


@pytest.mark.parametrize(
    ("result", "verdict"),
    [
        (outcome(4.4), Verdict.AGREES),
        (outcome(-4.4, ground_state=True), Verdict.AGREES),
        (outcome(4.6), Verdict.SILENT_MISS),
        (outcome(-4.6), Verdict.SILENT_MISS),
        (outcome(9, "The potential binds a pair, so the ground state is a cluster."), Verdict.SILENT_MISS),
        (outcome(9, "The potential is cut off at half the box."), Verdict.SILENT_MISS),
        (outcome(9, "Release found no plateau up to an age of 2."), Verdict.FLAGGED),
        (outcome(-9, "Release found no plateau up to an age of 2."), Verdict.SILENT_MISS),
        (outcome(-9, "The weights vary wildly between resamplings."), Verdict.FLAGGED),
        (outcome(9, ground_state=False), Verdict.FLAGGED),
        (outcome(3, ground_state=False), Verdict.FLAGGED),
        (outcome(0.5, ground_state=False), Verdict.FALSE_ALARM),
        (outcome(-9, ground_state=False), Verdict.SILENT_MISS),
        (outcome(0, converged=False), Verdict.STALL),
        (outcome(math.nan), Verdict.BREAKDOWN),
    ],
)
def test_each_verdict(result, verdict):
    assert judge(result, Reference(1.0, "a formula")).verdict == verdict


def test_slow_spins_excuse_nothing_where_the_populations_are_given():
    free, reference = outcome(9, "The spins relax at a rate of only 0."), Reference(1.0, "a formula")
    held = replace(free, problem=posed(system=TRAP | {"populations": [1, 1]}))
    assert [judge(each, reference).verdict for each in (free, held)] == [Verdict.FLAGGED, Verdict.SILENT_MISS]


def test_a_run_without_a_reference_never_passes():
    assert judge(outcome(0), NoReference("It failed.")).verdict == Verdict.UNJUDGED


@pytest.mark.parametrize(
    ("error", "verdict", "status"),
    [
        (InputError("trial", "has a node."), Verdict.REFUSED, 0),
        (RunError("Every walker died."), Verdict.BREAKDOWN, 1),
        (ZeroDivisionError("by zero"), Verdict.BREAKDOWN, 1),
    ],
)
def test_a_run_that_raises_is_listed_by_its_index(monkeypatch, capsys, error, verdict, status):
    def run(*_, **__):
        raise error

    monkeypatch.setattr(socqmc, "run", run)
    assert examine(draw(1, 1), 1.0).verdict == verdict
    assert command.main(["--first", "11", "--problems", "1"]) == status
    assert f"11: {verdict}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("verdict", "status"), [(Verdict.SILENT_MISS, 1), (Verdict.FALSE_ALARM, 1), (Verdict.FLAGGED, 0)]
)
def test_the_command_counts_and_sets_its_status(monkeypatch, capsys, verdict, status):
    findings = iter(
        [
            Finding(Verdict.AGREES, "", 2, True),
            Finding(verdict, "", 9, True),
            Finding(Verdict.AGREES, "", 0, True),
        ]
    )
    monkeypatch.setattr(command, "examine", lambda *_: next(findings))
    assert command.main(["--problems", "3", "--jobs", "1"]) == status
    printed = capsys.readouterr().out
    assert f"1: {verdict}, z = +9.0" in printed and "2 agrees" in printed
    assert "mean +1.00 and the spread 1.41" in printed
