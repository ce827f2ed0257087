"""A checkpoint from before state version 4 goes on under the spline that its table had then."""

import numpy as np
import pytest

import socqmc
from socqmc.api.checkpoints import read_checkpoint
from socqmc.model.tabulated import curve, slopes
from socqmc.storage.result_file import Checkpoint, encode_result
from socqmc.storage.scan_file import encode_scan

SPARSE = [[0, 10], [1, 10], [1.1, -1], [2, 0]]
FINE = [[r, np.exp(-r * r)] for r in np.linspace(0, 6, 200)]


def pair(rows):
    return {
        "system": {"particles": 2, "trap": 1.0},
        "interaction": {"kind": "table", "rows": rows},
        "trial": {"pair": "none"},
        "method": {"name": "vmc", "seed": 1, "steps": 100, "walkers": 32, "equilibration_steps": 20},
    }


def as_version_3(path):
    states = {}
    stored = read_checkpoint(path, states)
    for state in states.values():
        state["version"] = 3
        del state["early_curve"], state["start"]
    is_scan = isinstance(stored, socqmc.Scan)
    path.write_bytes(
        encode_scan(stored, states, path.parent) if is_scan else encode_result(Checkpoint(stored, states[0]))
    )


def solve(rows, scanned, **options):
    if scanned:
        return socqmc.scan(pair(rows), {"system.trap": [1.0]}, **options).points[0].result
    return socqmc.run(pair(rows), **options)


def is_warned(result):
    return any("earlier socqmc" in warning for warning in result.warnings)


@pytest.mark.parametrize("scanned", [False, True])
def test_an_old_checkpoint_keeps_its_spline_through_every_resume(scanned, tmp_path, monkeypatch):
    # What is cached under the patch must serve no other problem, so these rows differ beyond the reach.
    old_rows, path = [*SPARSE, [3 + scanned, 0]], tmp_path / "run.h5"
    with monkeypatch.context() as patch:
        patch.setattr(curve, "slopes", slopes.early_slopes)
        whole = solve(old_rows, scanned)
        solve(old_rows, scanned, output=path, max_seconds=1e-9)
    as_version_3(path)
    socqmc.resume(path, max_seconds=1e-9)
    resumed = socqmc.resume(path, max_seconds=None)
    resumed = resumed.points[0].result if scanned else resumed
    assert resumed.energy_per_particle == whole.energy_per_particle
    assert resumed.scattering_length == whole.scattering_length
    assert is_warned(resumed)
    assert resumed.problem.potentials[0](np.linspace(0, 2, 99)).max() == pytest.approx(10)


def test_there_is_no_warning_where_the_curves_agree_or_the_run_is_new(tmp_path):
    solve(FINE, False, output=tmp_path / "fine.h5", max_seconds=1e-9)
    as_version_3(tmp_path / "fine.h5")
    solve(SPARSE, False, output=tmp_path / "new.h5", max_seconds=1e-9)
    assert not any(is_warned(socqmc.resume(path, max_seconds=None)) for path in tmp_path.glob("*.h5"))
