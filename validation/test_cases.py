"""Every case against its references, and every problem's ladder. An outside program takes these two alone."""

import pytest

from validation.engines import EngineError, Unsupported
from validation.ladder import climb
from validation.references import live

BEYOND_THE_PROJECTION = {
    "spinless-hard/dtdmc": "The spheres are too dense for a scattering length to stand in.",
    "dense-raman-spin-channels/dtdmc": "With a pair factor per channel, a flip depends on all particles.",
}


def test_case(case, suite, require):
    try:
        outcome = suite.judge.try_case(case)
    except Unsupported as reason:
        pytest.skip(f"the engine declines: {reason}")
    except EngineError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    differences = [each for each in outcome.objections if each not in outcome.verdicts]
    require(outcome.verdicts + differences, outcome.measurement.seed)
    if live.applies(case) and not (suite.own_cases or suite.command):
        assert outcome.is_judged_live or case.name in BEYOND_THE_PROJECTION, (
            "The live reference gave no energy."
        )


def test_ladder(ladder, suite, require):
    verdicts = climb(ladder, suite.judge)
    if not verdicts and suite.command:
        pytest.skip("the engine declines too many rungs")
    assert verdicts, "Fewer than two methods apply, so there is no ladder."
    require(verdicts)
