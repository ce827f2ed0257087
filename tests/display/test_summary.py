import csv
import math

import pytest

from socqmc import Ladder
from socqmc.display.page import with_error
from socqmc.storage.scan_table import encode_table
from tests.storage import samples


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.0795312, 0.000297, "1.07953 ± 0.00030"),
        (-0.0496912, 1.2e-5, "-0.049691 ± 0.000012"),
        (12345.6, 250.0, "12346 ± 250"),
        (0.91092112348, 3.1e-9, "0.9109211235 ± 3.1e-09"),
        (1.2, 0.0, "1.2 ± 0"),
        (1.2, math.inf, "1.2 ± unknown"),
        (math.nan, math.nan, "no estimate yet"),
    ],
)
def test_a_value_has_the_digits_that_its_error_allows(value, error, text):
    assert with_error(value, error) == text


@pytest.mark.parametrize(
    ("method", "hamiltonian", "bound"),
    [
        ("sidmc", "fixed-phase", True),
        ("dtdmc", "effective", True),
        ("vmc", "variational", True),
        ("ite", "full", False),
        ("gpe", "fixed-phase", False),
    ],
)
def test_the_text_names_the_hamiltonian_and_says_whether_it_is_a_bound(method, hamiltonian, bound):
    text = " ".join(repr(samples.result(method=method, hamiltonian=hamiltonian, details={})).split())
    assert hamiltonian in text
    assert ("upper bound" in text) == bound


def test_text_from_a_file_stays_text():
    result = samples.result(warnings=["\x1b[2J<script>alert(1)</script>"], method="<b>")
    assert "\x1b" not in repr(result)
    assert "<script>" not in result._repr_html_()
    assert "&lt;script&gt;" in result._repr_html_()
    assert "&lt;B&gt;" in result._repr_html_()


@pytest.mark.parametrize(
    ("method", "hamiltonian", "energy", "complaint"),
    [
        ("dtdmc", "effective", 1.5, None),
        ("dtdmc", "effective", 0.96, None),
        ("dtdmc", "effective", 0.9, "should not lie above"),
        ("sidmc", "fixed-phase", 1.1, "should agree with"),
        ("gpe", "effective", 0.5, None),
    ],
)
def test_a_ladder_out_of_order_warns(method, hamiltonian, energy, complaint):
    rungs = [
        samples.result(1.0, method="ite"),
        samples.result(energy, method=method, hamiltonian=hamiltonian),
    ]
    assert [complaint in warning for warning in Ladder(rungs, {}, {}).warnings] == [True] * bool(complaint)


def words(outcome):
    return " ".join(outcome.text().split())


NO_RELEASE = {"release": 0.0, "signal": 1.0, "dropped_fraction": 0.0}
EXACT = {"upper_bound": False, "ground_state": True}
MISSED = {"upper_bound": False, "ground_state": False}


def test_an_exact_run_speaks_of_no_bound_and_no_release():
    text = words(samples.result(details=EXACT | NO_RELEASE))
    assert "is exact" in text
    assert [word for word in ("bound", "fixed-phase", "release", "dropped") if word in text] == []
    released = words(samples.result(details={"upper_bound": True} | NO_RELEASE | {"release": 2.0}))
    assert "upper bound" in released and "release age 2" in released
    assert "neither exact nor a bound" in words(samples.result(details={"upper_bound": None}))


def test_the_start_that_a_run_chose_is_shown_as_settings():
    start = {"system.populations": [1, 1], "trial.pair": "none"}
    assert 'system.populations = [1, 1], trial.pair = "none"' in words(
        samples.result(details={"start": start})
    )


@pytest.mark.parametrize("bound", [False, True, None])
def test_a_missed_ground_state_is_marked_wherever_its_energy_is_shown(bound):
    missed = samples.result(details=MISSED | {"upper_bound": bound})
    assert "0.010 (NOT THE GROUND STATE)" in words(missed) and "ground-state energy" not in words(missed)
    ladder = Ladder([samples.result(1.0, method="ite"), missed], {}, {})
    scan = samples.scan("system.density", [0.5, 0.6], [missed, samples.result(details=EXACT)])
    assert ladder.warnings == []
    assert [words(each).count("NOT THE GROUND STATE") for each in (ladder, scan)] == [1, 1]
    rows = csv.DictReader(encode_table(scan).decode().splitlines())
    assert [row["ground_state"] for row in rows] == ["False", "True"]


def test_an_exact_rung_must_agree_with_the_full_hamiltonian():
    ladder = Ladder(
        [samples.result(1.0, method="ite", hamiltonian="full"), samples.result(details=EXACT)], {}, {}
    )
    assert "2.5 exact" in words(ladder)
    assert ["should agree with" in warning for warning in ladder.warnings] == [True]
