"""How many threads each process takes."""

from contextlib import ExitStack

import pytest

from reference_solvers import machine
from socqmc.api.job import Job


@pytest.mark.parametrize(
    ("given", "environment", "ranks", "expected"),
    [
        (None, {}, 1, 16),
        (None, {}, 4, 1),
        (None, {"OMP_NUM_THREADS": "3"}, 4, 3),
        (None, {"OMP_NUM_THREADS": "3", "NUMBA_NUM_THREADS": "5"}, 1, 5),
        (None, {"OMP_NUM_THREADS": "many"}, 1, 16),
        (2, {"OMP_NUM_THREADS": "3"}, 1, 2),
    ],
)
def test_the_argument_comes_before_the_environment_and_that_before_the_machine(
    monkeypatch, given, environment, ranks, expected
):
    monkeypatch.setattr(machine, "processor_count", lambda: 16)
    for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert Job(display=None, threads=given, closing=ExitStack()).threads_each(ranks) == expected
