"""One result in words. It is built from the JSON object, so the two never disagree."""

from __future__ import annotations

import json
from typing import Any

from socqmc.display.excitations import excitations
from socqmc.display.page import Page, Table, brief, with_error

Facts = dict[str, Any]

EXCITED = "NOT THE GROUND STATE"

_DIAGNOSTICS = {
    "chemical_potential": "chemical potential",
    "chemical_potential_hz": "  as μ/h, in Hz",
    "variational_energy": "energy of the trial",
    "mean_field_energy": "mean field alone",
    "depletion": "depletion",
    "condensate_fraction": "condensate fraction",
    "energy_terms": "energy by term",
    "polarisation": "polarisation",
    "phase": "phase",
    "residual": "residual",
    "grid_points": "grid points",
    "scattering_length": "scattering length a",
    "scattering_length_bohr": "  in Bohr radii",
    "gas_parameter": "gas parameter na³",
    "tail_correction": "tail, not in the energy",
    "box": "box",
    "start": "started with",
    "epsilon": "hop width ε",
    "time_step": "time step",
    "acceptance": "acceptance",
    "window": "averaged over τ",
    "walkers": "walkers",
    "batches": "batches of them",
    "walker_steps": "walker steps",
    "correlation_time": "correlation time",
    "variance": "variance",
    "fit": "fitted guide",
    "population_correction": "population correction",
    "release": "release age",
    "signal": "release signal",
    "dropped_fraction": "dropped fraction",
    "error_budget": "error budget",
    "seed": "seed",
}
_OF_RELEASE = {"release", "signal", "dropped_fraction"}


def summarize(facts: Facts) -> Page:
    particles = f"{facts['particles']} particle" + "s" * (facts["particles"] != 1)
    mark = "  (NOT CONVERGED)" * (not facts["converged"]) + f"  ({EXCITED})" * is_excited(facts)
    rows = [["energy per particle", energy(facts) + mark]]
    rows += _laboratory(facts)
    rows += _bound_gap(facts)
    rows += _units(facts)
    rows += _diagnostics(facts)
    rows.append(["computing time", f"{facts['seconds']:.1f} s"])
    parts = [
        Table(rows),
        *_time_steps(facts),
        *_hop_widths(facts),
        *_branches(facts),
        *_observables(facts),
        _meaning(facts),
        facts.get("bound_gap_note") or "",
        *excitations(facts),
    ]
    return Page(f"{facts['method'].upper()}, {particles}, in reduced units", parts, facts["warnings"])


def is_excited(details: Facts) -> bool:
    """Whether a lower state is known. Results of early versions do not say."""
    return details.get("ground_state") is False


def is_exact(details: Facts) -> bool:
    return details.get("upper_bound") is False


def energy(facts: Facts) -> str:
    return with_error(facts["energy_per_particle"], facts["error"])


def with_hertz(table: Table, details: list[Facts]) -> Table:
    """Add the energies in laboratory units, if the rows have them."""
    if not any("error_hz" in each for each in details):
        return table
    cells = [
        with_error(d["energy_per_particle_hz"], d["error_hz"]) if "error_hz" in d else "" for d in details
    ]
    place = table.header.index("energy per particle") + 1
    header, *rows = (
        [*row[:place], cell, *row[place:]]
        for row, cell in zip([table.header, *table.rows], ["as E/h, in Hz", *cells], strict=True)
    )
    return Table(rows, header)


def _diagnostics(facts: Facts) -> list[list[str]]:
    sides = facts.get("box", [])
    shown = (
        facts.get("laboratory", {})
        | facts
        | {"box": [side or "open" for side in sides] if any(sides) else None}
    )
    labels = _DIAGNOSTICS | {"gas_parameter": f"gas parameter na{('', '²', '³')[len(sides) - 1]}"}
    if len(points := facts.get("points", [])) == 1 and points[0]["time_step"]:
        shown["time_step"] = f"{brief(points[0]['time_step'])}, not extrapolated to 0"
    if budget := facts.get("error_budget"):
        shown["error_budget"] = ", ".join(
            f"{name.replace('_', ' ')} {'unknown' if size is None else format(size, '.2g')}"
            for name, size in budget.items()
        )
    if window := shown.pop("window", None):
        shown["window"] = f"from {window[0]:.3g} to {window[1]:.3g}"
    if tail := shown.pop("tail_correction", None):
        shown["tail_correction"] = f"{tail:+.2g}"
        labels["scattering_length"] += ", cut off at L/2"
    if start := shown.pop("start", None):
        shown["start"] = ", ".join(f"{key} = {json.dumps(value)}" for key, value in start.items())
    idle = _idle(facts)
    return [
        [label, brief(shown[key])]
        for key, label in labels.items()
        if shown.get(key) is not None and key not in idle
    ]


def _idle(facts: Facts) -> set[str]:
    """The keys of devices that did nothing in this run."""
    idle = {"epsilon"} if is_exact(facts) else set()
    if not facts.get("release"):
        idle |= {"release", "signal"} if facts.get("dropped_fraction") else _OF_RELEASE
    return idle


def _laboratory(facts: Facts) -> list[list[str]]:
    if "laboratory" not in facts:
        return []
    hertz = with_error(facts["energy_per_particle_hz"], facts["error_hz"])
    nanokelvin = with_error(facts["energy_per_particle_nk"], facts["error_nk"])
    return [["  as E/h, in Hz", hertz], ["  as E/k_B, in nK", nanokelvin]]


def _bound_gap(facts: Facts) -> list[list[str]]:
    if "bound_gap" not in facts or is_exact(facts):
        return []
    gap = facts["bound_gap"]
    return [
        [
            "bound gap",
            "not estimated" if gap is None else f"about {gap:.2g} above the true energy (an estimate)",
        ]
    ]


def _units(facts: Facts) -> list[list[str]]:
    if not (scales := facts.get("laboratory")):
        return []
    units = f"E_r = h × {scales['energy_unit_hz']:.6g} Hz, 1/k_r = {scales['length_unit_um']:.6g} µm"
    return [["reduced units", units]]


def _time_steps(facts: Facts) -> list[Table | str]:
    points = facts.get("points") if "walker_steps" in facts else None
    if not points or len(points) < 2:
        return []
    points = sorted(points, key=lambda point: (point["epsilon"], -(point["time_step"] or 0)))
    rows = [
        [brief(point["time_step"]), energy(point), str(point["steps"]), "" if point["used"] else "not used"]
        for point in points
    ]
    header = ["time step", "energy per particle", "steps", ""]
    if len({point["epsilon"] for point in points}) > 1:
        header = ["ε", *header]
        rows = [[brief(point["epsilon"]), *row] for point, row in zip(points, rows, strict=True)]
    return [Table(rows, header)]


def _hop_widths(facts: Facts) -> list[Table | str]:
    rows = [
        [brief(point["epsilon"]), energy(point)]
        for point in facts.get("epsilon_points") or facts.get("epsilons") or []
    ]
    return [Table(rows, ["ε", "energy per particle"])] if rows else []


def _branches(facts: Facts) -> list[Table | str]:
    rows = [[branch["start"], energy(branch), str(branch["phase"])] for branch in facts.get("branches", [])]
    return [Table(rows, ["start", "energy per particle", "final phase"])] if len(rows) > 1 else []


def _observables(facts: Facts) -> list[Table | str]:
    measured = facts.get("observables", {})
    values = measured.get("values", {})
    labels = list(dict.fromkeys(label for estimates in values.values() for label in estimates))
    rows = [
        [
            name.replace("_", " ") + " per particle" * name.endswith("energy"),
            *(
                with_error(each[label]["value"], each[label]["error"]) if label in each else ""
                for label in labels
            ),
        ]
        for name, each in values.items()
    ]
    parts: list[Table | str] = [Table(rows, ["observable", *labels])] if labels else []
    for kind in ("curves", "maps"):
        if names := measured.get(kind):
            parts.append(f"{kind.capitalize()}, which --plot draws and -o stores: {', '.join(names)}.")
    return [*parts, *measured.get("withheld", [])]


def _meaning(facts: Facts) -> str:
    """Which Hamiltonian the energy belongs to, and what it says about the true ground state."""
    if facts["energy_per_particle"] is None:
        return f"There is no estimate for the {facts['hamiltonian']} Hamiltonian."
    caveat = " A lower state of the same Hamiltonian is known, as the warning says." * is_excited(facts)
    if "projection" in facts and any(facts.get("box", ())) and facts["phase"] != "zero-momentum":
        caveat += f" Only the branch of its start, the {facts['phase']}, was projected."
    return _claim(facts, "energy" if is_excited(facts) else "ground-state energy") + caveat


def _claim(facts: Facts, lowest: str) -> str:
    hamiltonian = facts["hamiltonian"]
    bound = f"an upper bound on the true {lowest}"
    force = f"the {hamiltonian} Hamiltonian, with the {facts.get('force', 'contact')} force"
    if facts["method"] == "gpe":
        verdict = bound if facts.get("upper_bound") else "not a bound"
        return f"This is the mean-field energy of {force}. It is {verdict}."
    if facts["method"] == "bogoliubov":
        return (
            f"This is the mean field plus the zero-point energy of {force}. It is an approximation and not a "
            "bound, and its error bar covers only the numerics."
        )
    if hamiltonian == "variational":
        return f"This is the variational energy of the trial function under the full Hamiltonian: {bound}."
    if is_excited(facts):
        return "This is the energy of the state that the method reached."
    if facts.get("plateau") is False:
        return f"This is an upper bound on the lowest energy of the {hamiltonian} Hamiltonian."
    opening = "This is the ground-state energy"
    if hamiltonian == "full":
        return f"{opening} of the full Hamiltonian."
    if is_exact(facts):
        return (
            f"{opening} of the full Hamiltonian. For this problem the method is exact, within its error bar."
        )
    opening += f" of the {hamiltonian} Hamiltonian"
    if facts.get("epsilon"):
        return (
            f"{opening} at ε = {brief(facts['epsilon'])}, which depends on the trial. As ε → 0 it is {bound}."
        )
    # Results of early versions, and of ITE, may lack the key.
    verdict = bound if facts.get("upper_bound", True) else "neither exact nor a bound"
    return f"{opening}, which depends on the trial function. It is {verdict}."
