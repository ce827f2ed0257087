import csv
import io
import json

import h5py
import numpy as np

import socqmc
from socqmc.results.scan import ScanPoint
from socqmc.storage import hdf5
from socqmc.storage.result_file import read_state
from socqmc.storage.scan_file import encode_scan
from socqmc.storage.scan_table import encode_table
from tests.storage import samples


def mixed_scan():
    scan = samples.scan("trial.kind", ["a,b", "=1+1", [1, 0]], [samples.result(-0.1 - 0.2), None, None])
    scan.points[1] = ScanPoint(scan.points[1].settings, failure="@cause\nand more")
    return scan


def test_finished_failed_and_waiting_points_come_back(tmp_path):
    path = tmp_path / "scan.h5"
    path.write_bytes(encode_scan(mixed_scan(), {0: {"version": 1}}, tmp_path))
    scan = socqmc.open_result(path)
    assert scan.to_dict() == mixed_scan().to_dict()
    assert [point.status for point in scan.points] == ["converged", "failed", "waiting"]
    with hdf5.reading(path) as file:
        assert read_state(file["points/0"]) == {"version": 1}
    with h5py.File(path) as file:
        np.testing.assert_equal(file["energy_per_particle"][:], [-0.1 - 0.2, np.nan, np.nan])


def test_the_table_keeps_numbers_exact_and_text_inert():
    rows = list(csv.DictReader(io.StringIO(encode_table(mixed_scan()).decode())))
    assert [row["trial.kind"] for row in rows] == ["a,b", "'=1+1", "[1, 0]"]
    assert float(rows[0]["energy_per_particle"]) == -0.1 - 0.2
    assert (rows[1]["energy_per_particle"], rows[1]["warnings"]) == ("", r"'@cause\nand more")


def test_each_channel_gets_a_numeric_column_beside_the_json():
    lengths = {"up_up": 0.3, "up_down": 0.1, "down_down": 0.2}
    details = [{"scattering_length": lengths, "gas_parameter": lengths}, {"gas_parameter": 0.5}]
    scan = samples.scan("coupling.rabi", [1, 2], [samples.result(details=each) for each in details])
    first, second = csv.DictReader(io.StringIO(encode_table(scan).decode()))
    assert first["scattering_length"] == first["gas_parameter"] == json.dumps(lengths)
    assert (first["scattering_length_up_down"], first["gas_parameter_down_down"]) == ("0.1", "0.2")
    assert second["gas_parameter"] == second["gas_parameter_up_up"] == "0.5"


def test_laboratory_units_and_observables_get_columns():
    values = {"polarisation": {"pure": {"value": -0.5, "error": 0.02}}}
    details = {"energy_per_particle_hz": 2200.0, "error_hz": 18.0, "observables": {"values": values}}
    scan = samples.scan("coupling.rabi", [1, 2], [samples.result(details=details), None])
    first, second = csv.DictReader(io.StringIO(encode_table(scan).decode()))
    assert (first["error_hz"], first["polarisation_pure"], second["polarisation_pure"]) == (
        "18.0",
        "-0.5",
        "",
    )
    assert "2200 ± 18" in repr(scan)
