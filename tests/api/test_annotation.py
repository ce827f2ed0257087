"""What a result says about its problem, and the keys of one that has no estimate."""

import math

import numpy as np
import pytest

import socqmc
from socqmc.api.annotation import annotated
from socqmc.sampling.run import Run
from tests.api.problems import pair
from tests.storage import samples

HEIGHTS = {"up_up": 2.0, "up_down": -3.0, "down_down": 0.5}


def ring(**system):
    interaction = {"kind": "gaussian", "radius": 1.0, "height": HEIGHTS}
    return socqmc.Problem(
        system={"particles": 2, "dimensions": 1, "box": 4} | system, interaction=interaction
    )


@pytest.mark.parametrize(
    ("problem", "details", "height"),
    [
        (ring(), {}, 2.0),
        (ring(populations=[1, 1]), {}, -3.0),
        (ring(), {"start": {"system.populations": [0, 2]}}, 0.5),
        (ring(), {"polarisation": 0.0}, (2 - 6 + 0.5) / 4),
    ],
)
def test_the_tail_has_the_sign_of_the_channels_that_are_there(problem, details, height):
    result = annotated(samples.result(problem=problem, details=details))
    tail = height * math.sqrt(math.pi) * math.erfc(2) / 8
    assert result.tail_correction == pytest.approx(tail)
    assert sum(f"{tail:+.2g} per particle" in warning for warning in result.warnings) == 1
    assert "scattering length a, cut off" in result.text()


def test_the_tail_in_a_tight_tube_is_that_of_a_ring():
    tube = ring(dimensions=3, box=[4, np.inf, np.inf], trap=[0, 1e4, 1e4])
    tails = [annotated(samples.result(problem=each)).tail_correction for each in (tube, ring())]
    assert tails[0] == pytest.approx(tails[1], rel=1e-3)


def test_a_potential_that_fits_has_no_tail():
    result = annotated(samples.result(problem=ring(box=None, trap=1.0)))
    assert result.tail_correction == 0 and "cut off" not in result.text()


@pytest.mark.parametrize(("rabi", "misfits"), [(2.1e8, False), (2.1e4, True)])
def test_a_box_cannot_misfit_a_band_whose_minimum_is_at_rest(rabi, misfits):
    stripe = socqmc.Problem(
        system={"particles": 2, "dimensions": 1, "box": 0.0026},
        coupling={"kind": "raman", "strength": 420.0, "rabi": rabi},
        trial={"kind": "stripe", "amplitudes": [1.0, 0.077]},
    )
    result = annotated(samples.result(problem=stripe))
    assert (result.box_misfit > 0, len(result.warnings)) == (misfits, misfits)


@pytest.mark.parametrize("name", ["vmc", "sidmc", "dtdmc"])
def test_a_run_without_an_estimate_has_the_keys_of_one_with(name, monkeypatch):
    problem = pair(name=name)
    keys, stopped = socqmc.run(problem).to_dict().keys(), socqmc.run(problem, max_seconds=1e-9)

    def fail(run):
        raise socqmc.RunError("It broke down.")

    monkeypatch.setattr(Run, "advance", fail)
    with pytest.raises(socqmc.RunError) as failure:
        socqmc.run(problem, seed=None)
    for result in (stopped, failure.value.result):
        assert keys - {"start", "fit"} <= result.to_dict().keys()
        assert result.variance is None and result.points == [] and result.seed is not None
        assert "no estimate" in result.text() and socqmc.plot(result) == {}


def test_a_collapsed_condensate_has_the_keys_of_a_stable_one():
    def gas(g):
        return {
            "system": {"particles": 100, "dimensions": 2, "trap": 1},
            "interaction": {"kind": "contact", "g": g},
        }

    with pytest.raises(socqmc.RunError) as failure:
        socqmc.run(gas(-10.0), start="plane-wave", random_starts=0)
    stable = socqmc.run(gas(0.0), start="plane-wave", random_starts=0)
    assert stable.to_dict().keys() <= failure.value.result.to_dict().keys()
