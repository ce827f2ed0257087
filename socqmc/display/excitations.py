"""A spectrum in words, from the JSON object."""

from __future__ import annotations

from typing import Any

from socqmc.display.page import Table, with_error


def excitations(facts: dict[str, Any]) -> list[Table | str]:
    if "frequencies" not in facts:
        return []
    columns = {
        "mode": [str(index + 1) for index in range(len(facts["frequencies"]))],
        "frequency ħω": list(map(with_error, facts["frequencies"], facts["frequency_errors"])),
        "ω/2π, in Hz": [f"{each:.6g}" for each in facts.get("frequencies_hz", [])],
        "density weight": [f"{each:.4f}" for each in facts["density_weights"]],
        "spin weight": [f"{each:.4f}" for each in facts["spin_weights"]],
    }
    filled = {name: cells for name, cells in columns.items() if cells}
    tables = (
        [Table([list(row) for row in zip(*filled.values(), strict=True)], list(filled))] if filled else []
    )
    count = facts["zero_modes"]
    verdict = _verdict(facts)
    if count is not None:
        verdict += f" It has {count or 'no'} zero mode{'s' * (count != 1)}, apart from its phase."
    if count:
        verdict += f" Any |ω| below {facts['zero_mode_error']:.1g} may count as zero."
    return [*tables, verdict, *_bands(facts)]


def _verdict(facts: dict[str, Any]) -> str:
    if facts["stable"] is None:
        return "The search was too rough or did not finish, so the state may or may not be stable."
    if facts["stable"]:
        return "The state is stable."
    if facts["growth_rate"]:
        rate = with_error(facts["growth_rate"], facts["growth_rate_error"])
        return f"The state is UNSTABLE: a ripple grows, at the rate {rate}."
    return "The state is UNSTABLE: a mode has a negative energy, though none grows without dissipation."


def _bands(facts: dict[str, Any]) -> list[Table | str]:
    if "bands" not in facts:
        return []
    axis, roton = facts["band_axis"], facts["roton"]
    rows = [
        [
            str(index + 1),
            *("unstable" if c is None else with_error(c, error) for c, error in zip(*each, strict=True)),
        ]
        for index, each in enumerate(zip(facts["sound_speeds"], facts["sound_speed_errors"], strict=True))
    ]
    found = f"There is no roton along {axis}."
    if roton is not None:
        found = f"The roton lies at q{axis} = {roton['momentum']:.5g}, with ħω = "
        found += f"{with_error(roton['frequency'], roton['error'])}."
    table = Table(rows, ["gapless band", f"sound speed along +{axis}", f"along −{axis}"])
    return [table, f"{found} --plot draws the bands, and --json lists them."]
