import io
import json
import math
import pickle

import h5py
import numpy as np
import pytest

import socqmc
from socqmc.storage import hdf5
from socqmc.storage.result_file import Checkpoint, encode_result, read_state
from tests.storage import samples

STATE = {
    "version": 1,
    "step": 2**62 + 1,
    "walkers": {"positions": np.arange(6.0).reshape(2, 3), "spins": np.array([1, 0], np.int8)},
    "choices": {"third": 1 / 3, "unknown": math.inf, "nothing": None, "empty": {}, "a/b": np.zeros((0, 2))},
    "points": [{"sums": np.array([0.1 + 0.2])}],
}


@pytest.fixture
def stored(tmp_path):
    path = tmp_path / "out.h5"
    path.write_bytes(encode_result(Checkpoint(samples.result(warnings=["Δτ is large"]), STATE)))
    return path


def test_a_result_comes_back_whole(stored):
    result = socqmc.open_result(stored)
    assert result.to_dict() == samples.result(warnings=["Δτ is large"]).to_dict()
    assert result.problem == samples.GAS
    np.testing.assert_equal(result.arrays, samples.result().arrays)


def test_a_state_keeps_its_bits_and_types(stored):
    with hdf5.reading(stored) as file:
        state = read_state(file)
    np.testing.assert_equal(state, STATE)
    assert state["walkers"]["spins"].dtype == np.int8


def test_plain_h5py_reads_the_documented_layout(stored):
    with h5py.File(stored) as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == (b"socqmc", 1)
        assert (file.attrs["energy_per_particle"], file.attrs["error"], file.attrs["seed"]) == (1.25, 0.01, 7)
        assert json.loads(file["problem"][()])["system"] == {"particles": 4, "density": 0.5}
        assert json.loads(file["resolved_problem"][()])["system"]["dimensions"] == 3
        assert json.loads(file["warnings"][()]) == ["Δτ is large"]
        assert file["versions"].attrs["numpy"].decode() == np.__version__
        assert file["arrays/series/0/energy"][-1] == 2


def test_an_energy_that_is_not_known_yet_is_stored_and_printed(tmp_path):
    path = tmp_path / "early.h5"
    path.write_bytes(encode_result(Checkpoint(samples.result(math.nan, math.nan, converged=False))))
    result = socqmc.open_result(path)
    assert result.to_dict()["energy_per_particle"] is None
    assert "no estimate yet  (NOT CONVERGED)" in repr(result)


def foreign_hdf5():
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file["x"] = [1, 2]
    return image.getvalue()


@pytest.mark.parametrize("content", [b"", b"[system]\n", pickle.dumps({}), foreign_hdf5()], ids=len)
def test_a_foreign_file_is_named_as_such(tmp_path, content):
    (tmp_path / "other.h5").write_bytes(content)
    with pytest.raises(socqmc.InputError, match=r"other\.h5: is not a socqmc result file"):
        socqmc.open_result(tmp_path / "other.h5")


@pytest.mark.parametrize("name", ["missing.h5", "."])
def test_a_path_that_is_no_file_is_refused(tmp_path, name):
    with pytest.raises(socqmc.InputError, match="cannot be read"):
        socqmc.open_result(tmp_path / name)


def test_a_newer_file_asks_for_an_upgrade(stored):
    with h5py.File(stored, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(socqmc.InputError, match=r"format version 2.*Upgrade"):
        socqmc.open_result(stored)


def test_a_state_of_another_layout_still_shows(stored):
    with h5py.File(stored, "r+") as file:
        file["state"].attrs["state_version"] = 99
    assert socqmc.open_result(stored).energy_per_particle == 1.25
    assert socqmc.resume(stored).energy_per_particle == 1.25
    with pytest.raises(socqmc.InputError, match=r"layout 99.*show"):
        socqmc.resume(stored, target_error=1e-6)


@pytest.mark.parametrize("fraction", [0.01, 0.5, 0.99])
def test_a_truncated_file_is_called_damaged(stored, fraction):
    content = stored.read_bytes()
    stored.write_bytes(content[: int(fraction * len(content))])
    with pytest.raises(socqmc.InputError, match="is damaged"):
        socqmc.open_result(stored)


def test_a_flipped_bit_is_refused_or_harmless(stored):
    def everything():
        result = socqmc.open_result(stored)
        with hdf5.reading(stored) as file:
            return result.to_dict(), result.problem.to_dict(), result.arrays, read_state(file)

    content, expected, refused = stored.read_bytes(), everything(), 0
    places = range(0, len(content), len(content) // 150)
    for place in places:
        stored.write_bytes(content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :])
        try:
            found = everything()
        except socqmc.InputError:
            refused += 1
        else:
            np.testing.assert_equal(found, expected)
    assert refused > len(places) / 4


def test_a_link_to_another_file_is_not_followed(stored, tmp_path):
    (tmp_path / "twin.h5").write_bytes(stored.read_bytes())
    with h5py.File(stored, "r+") as file:
        file["arrays/linked"] = h5py.ExternalLink(str(tmp_path / "twin.h5"), "arrays")
    with pytest.raises(socqmc.InputError, match="is damaged"):
        socqmc.open_result(stored)


def test_an_array_larger_than_its_file_is_not_allocated(stored):
    with h5py.File(stored, "r+") as file:
        file.create_dataset("arrays/huge", shape=(10**6, 10**6), dtype=float, chunks=(10, 10))
    with pytest.raises(socqmc.InputError, match="impossible type or size"):
        socqmc.open_result(stored)
