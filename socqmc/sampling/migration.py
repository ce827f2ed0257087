"""States of earlier versions, in the form of the present one."""

from __future__ import annotations

from typing import Any

from socqmc.errors import InputError
from socqmc.kernels.layout import Layout
from socqmc.sampling.monitor import SavedState

STATE_VERSION = 4


def check_version(version: int, source: str, writer: str = "a newer socqmc") -> None:
    if version not in range(1, STATE_VERSION + 1):
        raise InputError(
            source,
            f"its walkers are saved in layout {version}, and this socqmc continues layouts up to "
            f"{STATE_VERSION}. `socqmc show` still reads it; resume it with {writer}.",
        )


def migrated(saved: SavedState, particles: int) -> SavedState:
    check_version(saved["version"], "checkpoint")
    if saved["version"] == 1:
        populations = {index: _from_version_1(each, particles) for index, each in saved["points"].items()}
        saved = saved | {"version": 2, "populations": populations}
    if saved["version"] == 2:
        # Its energies have the bias of Heun's step and the plain guide, so the rest of the run must too.
        saved = saved | {"version": 3, "early_rules": True, "fit": None}
    if saved["version"] == 3:
        saved = saved | {"version": 4, **beginning(saved)}
    return saved


def beginning(saved: SavedState) -> dict[str, Any]:
    """The part of a state that sets its problem, and so is needed before there is a run to restore."""
    if saved["version"] < 4:
        return {"start": {}, "early_curve": True, "mean_field": None}
    return {"start": {}, "early_curve": False, "mean_field": None} | {
        key: saved[key] for key in ("start", "early_curve", "mean_field") if key in saved
    }


def _from_version_1(old: dict[str, Any], particles: int) -> dict[str, Any]:
    """Every method had the same rows and columns then, without names. Each now takes those that it uses."""
    layout = Layout(local_energy=1, guide_energy=1, signal=1, age=1, weight=1)
    layout += Layout(position=3 * particles, gradient=3 * particles, spinor=2 * particles, ancestors=16)
    # Discrete spins lay in the first half of the spinors' rows.
    rows = layout.spans() | {"spin": [layout.starts["spinor"], layout.starts["spinor"] + particles]}
    columns = Layout(steps=1, weight_variance=1, plain_energy=1, plain_weight=1)
    columns += Layout(total_weight=1, energy_squared=1, young_weight=1, dropped_weight=1)
    columns += Layout(by_age=16 * (old["release"] > 0), signed_energy=1, signed_weight=1)

    def walkers(tiles: Any) -> dict[str, Any] | None:
        return (
            {"count": old["walkers"] * old["used"], "rows": rows, "tiles": tiles} if tiles.shape[1] else None
        )

    kept = ("time_step", "epsilon", "walkers", "resample_steps", "reference_energy")
    own, record = {"release": old["release"], "softness": old["softness"]}, old["record"]
    return old | {
        "choices": {name: old[name] for name in kept} | {"own": own, "memory_blocks": len(old["growth"])},
        "walkers": walkers(old["tiles"]),
        "columns": columns.spans(),
        "record": record and record | {"variational_walkers": walkers(record["variational_walkers"])},
    }
