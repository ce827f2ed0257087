"""The first problems of the sweep, which change with the base seed."""

import pytest

from validation.session import Session
from validation.sweep.drawing import draw
from validation.sweep.verdicts import FAILURES, Verdict, examine

_PATIENCE = 5.0


@pytest.mark.parametrize("index", range(8))
def test_a_drawn_problem_is_right_or_says_that_it_is_not(suite: Session, index: int) -> None:
    drawn = draw(suite.seed, index)
    finding = examine(drawn, _PATIENCE)
    report = (
        f"{finding.verdict}, z = {finding.z:+.1f} ({drawn})\n{finding.detail}\n"
        f"Its file: python -m validation.sweep --seed {suite.seed} --show {index}"
    )
    if finding.verdict in FAILURES:
        pytest.fail(report, pytrace=False)
    if finding.verdict not in (Verdict.AGREES, Verdict.FLAGGED):
        # Nothing was compared, so this is no pass.
        pytest.skip(report)
