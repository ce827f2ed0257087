"""What an editor completes is there, and what is there an editor completes."""

import json
import pickle
import typing

import numpy as np
import pytest

import socqmc
from socqmc.results import observables
from socqmc.results.details import Details
from tests.release.surface import FOLDER

SWITCHES = [name for name, field in socqmc.Observables.model_fields.items() if field.annotation is bool]


@pytest.fixture(scope="module")
def result():
    tables = {
        "system": {"particles": 2, "box": 2 * np.pi},
        "coupling": {"kind": "raman", "strength": 2, "rabi": 1},
        "trial": {"kind": "stripe"},
        "observables": dict.fromkeys(SWITCHES, True) | {"forward_time": 0.2, "bins": 5},
    }
    return socqmc.run(tables, method="dtdmc", seed=1, steps=300, time_step=0.02, walkers=16)


def declared(kind):
    return typing.get_type_hints(kind, localns={"np": np})


def test_the_names_give_the_numbers_of_the_keys(result):
    measured, contrast = result.observables, result.details["observables"]["values"]["stripe_contrast"]
    assert measured.stripe_contrast.pure._asdict() == contrast["pure"] != contrast["mixed"]
    assert measured.density_x.points is result.arrays["observables/density_x/points"]
    assert (
        measured.pair_distance.up_down.mixed.error
        is result.arrays["observables/pair_distance/up_down/mixed_error"]
    )
    assert measured.forward_time == measured["forward_time"]


def test_every_quantity_and_part_is_declared(result):
    measured, hints = result.observables, declared(observables.Measured)
    kinds = {"values", "curves", "maps"}
    assert (
        set(hints) - {"_arrays"} == {*(name for kind in kinds for name in measured[kind]), *measured} - kinds
    )
    assert set(hints) <= set(dir(measured))
    for name, curve in measured["curves"].items():
        assert set(declared(hints[name])) == {"points", *curve["parts"]}
    for name, facts in measured["maps"].items():
        assert set(declared(hints[name])) == {"x", "y", *facts["parts"]}
    assert measured.pair_map.up_down.pure.value is result.arrays["observables/pair_map/up_down/pure"]


def test_every_key_of_the_release_is_declared():
    stored = (socqmc.open_result(path) for path in (FOLDER / "files").glob("*.h5"))
    keys = {key for each in stored if isinstance(each, socqmc.Result) for key in each.details}
    assert len(keys) > 25 and keys - {"observables"} <= set(declared(Details))


def test_it_is_still_the_dictionary(result):
    plain = result.details["observables"]
    assert result.observables == plain and json.dumps(result.observables) == json.dumps(plain)
    assert pickle.loads(pickle.dumps(result.observables)).density_x.points.shape == (5,)


def test_what_is_missing_says_what_there_is(result):
    with pytest.raises(
        AttributeError,
        match=r"kinetic_energy has no 'pure'.*It has variational, mixed, extrapolated.*withheld",
    ):
        _ = result.observables.kinetic_energy.pure
    with pytest.raises(AttributeError, match=r"no 'densty_x'.*density_x"):
        _ = result.observables.densty_x
    assert not hasattr(socqmc.open_result(FOLDER / "files" / "grid.h5"), "observables")
