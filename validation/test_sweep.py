"""The first quick problems of the sweep, which change with the base seed."""

import itertools
from collections.abc import Iterator

import pytest

from socqmc import Problem
from socqmc.engines import engine_for
from validation.session import Session
from validation.sweep.drawing import Draw, draw
from validation.sweep.verdicts import Verdict, examine

# A run's length grows with its slowest time over its fastest.
_MOST_STEPS = 30


def _quick_draws(seed: int) -> Iterator[Draw]:
    """Chosen before they run, so that neither the clock nor the outcome decides."""
    for drawn in (draw(seed, index) for index in itertools.count()):
        posed = engine_for(Problem.from_dict(drawn.tables))
        scales = posed.started(posed.start()).propagators.scales.values()
        short = all(each.slow_time < _MOST_STEPS * each.largest_step for each in scales)
        if short and posed.problem.system.particles <= 2:
            yield drawn


def test_drawn_problems_are_right_or_say_that_they_are_not(
    suite: Session, pytestconfig: pytest.Config
) -> None:
    for drawn in itertools.islice(_quick_draws(suite.seed), 6):
        finding = examine(drawn, pytestconfig.getoption("patience"))
        assert finding.verdict in (Verdict.AGREES, Verdict.FLAGGED), (
            f"{finding.verdict}, z = {finding.z:+.1f} ({drawn})\n{finding.detail}\n"
            f"Its file: python -m validation.sweep --seed {suite.seed} --show {drawn.index}"
        )
