import math

import pytest

from socqmc import Ladder
from socqmc.display.page import with_error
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
