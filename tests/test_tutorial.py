"""The tutorial's code, as it is printed, with fewer particles and a larger error."""

import re
from pathlib import Path

import numpy as np
import pytest

import socqmc

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"
FULL_SIZE, SMALL_SIZE = "particles, target_error = 24, 1e-4", "particles, target_error = 6, 6e-4"


def test_the_tutorial_finds_the_crossing_and_draws_the_stripe(tmp_path, monkeypatch):
    text = PAGE.read_text()
    script = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    assert script.count(FULL_SIZE) == 1
    monkeypatch.chdir(tmp_path)
    exec(script.replace(FULL_SIZE, SMALL_SIZE), names := {})

    (mean_field, _), (crossing, error) = names["crossings"]["gpe"], names["crossings"]["dtdmc"]
    assert f"GPE: {mean_field:.3f}" in text
    assert [[point.result.phase for point in scan.points] for scan in names["scans"]["gpe"]] == [
        4 * ["stripe"],
        4 * ["plane-wave"],
    ]
    assert 2.2 < crossing < 3 and 0.001 < error < 0.08

    stripe = names["stripe"]
    contrast = stripe.observables["values"]["stripe_contrast"]["pure"]["value"]
    density = stripe.arrays["observables/density_x/total/pure"]
    # Eight bins to a stripe flatten it by a tenth.
    assert 0.35 < contrast < 0.55
    assert np.ptp(density) / (2 * density.mean()) == pytest.approx(contrast, abs=0.1)
    assert names["k"][names["s"].argmax()] == pytest.approx(2 * stripe.problem.momentum[0])
    assert socqmc.open_result("stripe.h5").observables == stripe.observables
    energies = [cloud.energy_per_particle for cloud in names["trapped"].values()]
    assert energies == pytest.approx([-0.1088, -0.1139], abs=3e-4)
    assert names["trapped"]["plane-wave"].bound_gap == pytest.approx(0.0051, abs=2e-4)
    for figure in re.findall(r"\(figures/(.*?)\)", text):
        assert (PAGE.parent / "figures" / figure).exists() and list(tmp_path.rglob(figure))
