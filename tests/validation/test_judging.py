import math
import shlex
import sys

import pytest

import socqmc
from validation.case_files import CaseError, load_cases
from validation.derived_cases import random_cases
from validation.engines import Engine, EngineError, Measurement
from validation.judge import Judge
from validation.ladder import climb, ladders_of
from validation.paper.dtdmc import dtdmc
from validation.paper.walk import Length
from validation.references import Drift
from validation.tolerance import Reference, Verdict

CASE = """
problem = "trap-weyl"
method = "ite"
sigma = 1e-6
reference = { value = 0.910921, error = 2e-6, source = "a grid" }
"""


@pytest.fixture
def read(tmp_path):
    def cases(text):
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        return load_cases([tmp_path])

    return cases


@pytest.mark.parametrize(
    ("value", "error", "expect", "passes"),
    [
        (22.9, 3, "equal", True),
        (23.1, 3, "equal", False),
        (-23.1, 3, "equal", False),
        (0, 3.1, "equal", False),
        (0, -1, "equal", False),
        (math.nan, 3, "equal", False),
        (100, 3, "at-least", True),
        (-23.1, 3, "at-least", False),
        (math.nan, 3, "at-least", False),
        (-22.9, 3, "below", False),
        (-23.1, 3, "below", True),
    ],
)
def test_the_rule(value, error, expect, passes):
    reference = Reference(0.0, "", sigma=4.0, error=1.0, allowance=2.0)
    assert Verdict(value, error, 3.0, reference, expect).passed == passes


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("sigma = 1e-6", "", "sigma"),
        ("sigma = 1e-6", "sigma = inf", "sigma"),
        ("sigma = 1e-6", "sigma = -1", "sigma"),
        ("sigma = 1e-6", "sigma = ", "line 4"),
        ("value = 0.910921,", "value = nan,", "reference.value"),
        ("value = 0.910921,", "", "reference"),
        ("value = 0.910921,", 'method = "vmc",', "reference.sigma"),
        (', source = "a grid"', "", "reference.source"),
        ('"ite"', '"dmc"', "method"),
        ('"trap-weyl"', '"missing.toml"', "problem"),
        ('"trap-weyl"', '"trap-weyl"\nsettings.coupling.strenght = 1', "coupling.strenght"),
        ('"trap-weyl"', '"trap-weyl"\ncase = 3', "case"),
        ('"trap-weyl"', '"trap-weyl"\ncase = [{}, {}]', "name"),
    ],
)
def test_a_malformed_case_names_the_file_and_the_key(read, old, new, key):
    with pytest.raises(CaseError, match=rf"mine\.toml: .*{key}"):
        read(CASE.replace(old, new))


def test_an_empty_folder_is_refused(tmp_path):
    with pytest.raises(CaseError, match="holds no"):
        load_cases([tmp_path])


def test_two_sides_that_drift_together_are_caught_by_the_pinned_value(read):
    (case,) = read(CASE.replace("value = 0.910921", 'method = "ite", value = 0.911'))
    with pytest.raises(Drift):
        Judge.of(1).try_case(case)


@pytest.mark.parametrize(("why", "objections"), [("", 1), ("unknown", 0)])
def test_a_difference_from_the_paper_needs_a_word(read, why, objections):
    paper = f'paper = {{ table = "I", row = "r", column = "c", value = 0.9, error = 0.001, why = "{why}" }}'
    assert len(Judge.of(1).try_case(*read(CASE + paper)).objections) == objections


@pytest.mark.parametrize(
    ("printed", "message"),
    [
        ("energy: 1.2", "one JSON object"),
        ("[1.2]", "one JSON object"),
        ('{"energy_per_particle": 1.2}', "error must be a finite number"),
        ('{"energy_per_particle": NaN, "error": 0}', "energy_per_particle must be"),
        ('{"energy_per_particle": 1.2, "error": 0, "converged": false}', "did not converge"),
    ],
)
def test_an_answer_that_breaks_the_protocol_is_named(printed, message):
    command = shlex.join([sys.executable, "-c", f"print({printed!r})"])
    with pytest.raises(EngineError, match=message):
        Engine(1, command).measure(socqmc.load("trap-weyl"), 1e-3)


@pytest.mark.parametrize(
    ("command", "message"),
    [("./no-such-program", "could not be run"), (shlex.join([sys.executable, "-c", "exit(3)"]), "status 3")],
)
def test_a_program_that_does_not_finish_is_named(command, message):
    with pytest.raises(EngineError, match=message):
        Engine(1, command).measure(socqmc.load("trap-weyl"), 1e-3)


@pytest.mark.parametrize(
    ("energies", "broken"), [((1.08, 1.2, 1.2), 0), ((0.9, 1.2, 1.2), 1), ((1.08, 1.21, 1.2), 1)]
)
def test_the_ladder_finds_a_rung_out_of_order(read, energies, broken):
    class Scripted(Engine):
        def measure(self, problem, sigma=0.0):
            return Measurement(energies[("sidmc", "dtdmc", "vmc").index(problem.method.name)], 0.0)

    (ladder,) = ladders_of(read(CASE.replace('"ite"', '"sidmc"')))
    assert sum(not each.passed for each in climb(ladder, Judge(Scripted(1), Engine(1)))) == broken


def test_random_problems_follow_the_base_seed():
    first, again, other = ([case.problem for case in random_cases(seed)] for seed in (1, 1, 2))
    assert first == again
    assert not set(first) & set(other)


@pytest.mark.parametrize(("step", "epsilon", "message"), [(0.1, 0.1, "is not small"), (0.1, 1.5, "Lower ε")])
def test_the_papers_conditions_on_epsilon_are_enforced(step, epsilon, message):
    with pytest.raises(ValueError, match=message):
        dtdmc(socqmc.load("trap-weyl"), step, epsilon, Length(200, 3.0), seed=1)
