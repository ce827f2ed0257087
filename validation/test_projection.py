"""The auxiliary-field projection's error bar is its error."""

import numpy as np
import pytest

import socqmc
from validation.calibrate import LARGEST_MEAN, SPREADS
from validation.case_files import load_cases
from validation.engines import seed_for

# Twice the hundred that would do, so that chance alone fails fewer than one base seed in a thousand.
SEEDS = 200


@pytest.mark.full
def test_its_z_scores_are_standard(suite):
    (case,) = (each for each in load_cases() if each.name == "projection/ring")
    runs = [
        socqmc.run(case.problem, target_error=case.sigma, seed=seed_for(suite.seed, f"z {index}"))
        for index in range(SEEDS)
    ]
    z = np.array([(run.energy_per_particle - case.sources[0].table.value) / run.error for run in runs])
    assert abs(z.mean()) <= LARGEST_MEAN and SPREADS[0] <= z.std(ddof=1) <= SPREADS[1]
