"""The tutorial's code, as it is printed, with fewer particles and points and a larger error."""

import re
from pathlib import Path

import numpy as np
import pytest

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"
SMALLER = {"24, 0.02": "8, 0.1", "[2e-4, 6.5e-4, 2e-3], [1.4, 1.9, 2.4, 2.9]": "[6.5e-4], [1.9, 2.9]"}


def test_the_tutorial_draws_the_stripe_the_boundary_and_the_superfluid_fraction(tmp_path, monkeypatch):
    text = PAGE.read_text()
    script = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    for full, small in SMALLER.items():
        assert script.count(full) == 1
        script = script.replace(full, small)
    monkeypatch.chdir(tmp_path)
    exec(script, names := {})

    contrast, measured = names["contrast"].value, names["stripe"].observables
    density, bands = measured.density_x.total.pure.value, measured.pair_map.total.pure.value[:, 0]
    assert 0.4 < contrast < 0.55 and 0.97 < names["condensed"].value < 0.999
    assert np.ptp(density) / (2 * density.mean()) == pytest.approx(contrast, abs=0.1)
    wave = np.cos(2 * names["stripe"].problem.momentum[0] * measured.pair_map.x)
    assert 2 * np.mean(bands * wave) == pytest.approx(contrast**2 / 2, abs=0.07)

    critical = names["critical"]
    assert names["boundary"].converged and f"gpe {critical['gpe']:.2f}," in text
    # These depend a little on the number of particles.
    assert critical["bogoliubov"] == pytest.approx(2.45, abs=0.03)
    assert critical["bogoliubov"] - names["contact"].value == pytest.approx(0.10, abs=0.02)
    assert critical["dtdmc"] == pytest.approx(2.52, abs=0.4)
    assert names["fractions"] == pytest.approx([0.79, 0.47], abs=0.2)
    for figure in re.findall(r"\(figures/tutorial/(.*?)\)", text):
        assert (PAGE.parent / "figures" / "tutorial" / figure).exists()
        assert (tmp_path / "figures" / figure).exists()
