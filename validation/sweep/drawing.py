"""Each problem of the sweep, from the base seed and its index alone.

Every family is one whose reference is cheap. It is drawn with lengths of about 1, and may then be stretched.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from validation.engines import seed_for
from validation.sweep.dice import Dice, rounded
from validation.sweep.forces import GENTLE, SHAPES, TABLES, Table, depth_of, draw_force
from validation.sweep.units import stretched

Tables = dict[str, Table]
_RELATIVE_ERROR = 1e-3


@dataclass(frozen=True)
class Draw:
    """`tables` are those of a problem file. They are not checked yet, so that a refusal is a verdict."""

    index: int
    force: str
    unit: float
    tables: Tables

    def __str__(self) -> str:
        system, coupling = self.tables["system"], self.tables["coupling"]
        words = [
            f"{system['particles']} in a {system['dimensions']}D {'box' if 'box' in system else 'trap'}",
            self.tables["method"]["name"],
            coupling["kind"] != "none" and coupling["kind"],
            self.tables["trial"].get("kind"),
            self.force,
            any(isinstance(each, dict) for each in self.tables["interaction"].values()) and "by spin",
            "populations" in system and "populations",
            "twist" in system and "twisted",
            self.unit != 1 and f"lengths × {self.unit:g}",
        ]
        return ", ".join(filter(None, words))


def draw(seed: int, index: int) -> Draw:
    dice = Dice(seed, index)
    # In turn, so that even a short sweep meets every family.
    force, tables = _FAMILIES[index % len(_FAMILIES)](dice)
    tables["method"] |= {
        "target_error": rounded(_RELATIVE_ERROR * _energy_scale(tables), 2),
        "seed": seed_for(seed, f"sweep {index}"),
    }
    unit = rounded(dice.decades(1e-3, 1e3), 1) if dice.chance(0.4) else 1.0
    if "box" in (system := tables["system"]) and "populations" not in system and dice.chance(0.3):
        system["twist"] = [dice.between(-3, 3) for _ in range(system["dimensions"])]
    return Draw(index, force, unit, stretched(tables, unit))


def _energy_scale(tables: Tables) -> float:
    """That of the confinement, with a part of any well. Ω adds only a constant, however large it is."""
    system, force = tables["system"], tables["interaction"]
    if "trap" in system:
        return float(np.mean(system["trap"])) * system["dimensions"] + depth_of(force) / 4
    side = float(np.mean(system["box"]))
    if force["kind"] == "hard-sphere":
        side -= system["particles"] * np.max(_by_channel(force["radius"]))
    return (math.pi * max(2, system["particles"] ** (1 / system["dimensions"])) / side) ** 2 + depth_of(
        force
    ) / 4


def _by_channel(value: Any) -> list[float]:
    return list(value.values()) if isinstance(value, dict) else [value]


def _one_particle(dice: Dice) -> tuple[str, Tables]:
    return "ideal", _ideal(dice, 1)


def _ideal(dice: Dice, particles: int) -> Tables:
    kind = dice.pick("raman", "raman", "rashba", "rashba", "weyl")
    dimensions = {"raman": dice.pick(1, 1, 2, 3), "rashba": dice.pick(2, 2, 2, 3), "weyl": 3}[kind]
    system = _system(dice, particles, dimensions, trapped=dice.chance(0.6))
    coupling = _coupling(dice, kind, strongest=1.5 if dimensions == 3 or particles > 1 else 4)
    trial = _stripe(dice, system) if kind == "raman" and dice.chance(0.6) else _plane_wave(dice, system, kind)
    # Hops in a 3D trap need too large a grid.
    hops = dimensions < 3 or "box" in system
    return _tables(system, coupling, trial, _method(dice, dice.chance(0.5), hops))


def _shaped_pair(dice: Dice) -> tuple[str, Tables]:
    return _spinless_pair(dice, dice.pick(*GENTLE, *SHAPES, *SHAPES))


def _tabulated_pair(dice: Dice) -> tuple[str, Tables]:
    return _spinless_pair(dice, dice.pick(*TABLES))


def _spinless_pair(dice: Dice, force: str) -> tuple[str, Tables]:
    """Any force that ignores spin, with a coupling that only adds a constant."""
    system = _round_system(dice)
    kind = dice.pick("none", "none", "raman", ("raman", "rashba", "weyl")[system["dimensions"] - 1])
    frozen = kind in ("rashba", "weyl")
    trial = _plane_wave(dice, system, kind) if kind == "raman" else {}
    method = _method(dice, frozen or dice.chance(0.5))
    return force, _tables(system, _coupling(dice, kind), trial, method, draw_force(dice, force, False))


def _conserved_pair(dice: Dice) -> tuple[str, Tables]:
    """Any force that depends on spin, where nothing flips one."""
    system, force = _round_system(dice), dice.pick(*GENTLE, *GENTLE, *SHAPES, *TABLES)
    coupling = _coupling(dice, "raman") | {"rabi": 0.0} if dice.chance(0.3) else {"kind": "none"}
    if dice.chance(0.4):
        system["populations"] = dice.pick([2, 0], [1, 1], [1, 1], [0, 2])
    return force, _tables(system, coupling, {}, {"name": "dtdmc"}, draw_force(dice, force, True))


def _raman_pair(dice: Dice) -> tuple[str, Tables]:
    """On a line, where a grid is cheap for every Ω and every trial function."""
    system, force = _system(dice, 2, 1, trapped=dice.chance(0.6)), dice.pick(*GENTLE)
    stripe = dice.chance(0.4)
    by_spin = dice.chance(0.5 if stripe else 0.9)
    trial = _stripe(dice, system) if stripe else _plane_wave(dice, system, "raman")
    if by_spin and dice.chance(0.3):
        trial["pair"] = "per-channel"
    elif dice.chance(0.15):
        trial["pair"] = "none"
    method = _method(dice, by_spin or dice.chance(0.3), hops=True)
    interaction = draw_force(dice, force, by_spin, smooth=stripe)
    return force, _tables(system, _coupling(dice, "raman"), trial, method, interaction)


def _planar_pair(dice: Dice) -> tuple[str, Tables]:
    """In a box the centre of mass needs no grid, nor in a trap whose coupling leaves the spins alone."""
    kind, force, by_spin = (
        dice.pick("none", "raman", "rashba", "rashba"),
        dice.pick(*GENTLE),
        dice.chance(0.5),
    )
    system = _system(dice, 2, 2, trapped=kind == "none" and dice.chance(0.5))
    method = _method(dice, by_spin or dice.chance(0.3), hops=kind == "rashba")
    interaction = draw_force(dice, force, by_spin, smooth=True)
    trial = _plane_wave(dice, system, kind)
    return force, _tables(system, _coupling(dice, kind), trial, method, interaction)


def _several(dice: Dice) -> tuple[str, Tables]:
    """An ideal gas, hard rods on a ring, or a smooth force on a ring."""
    force = dice.pick("ideal", "ideal", "hard", "hard", *GENTLE)
    if force == "ideal":
        return force, _ideal(dice, dice.whole(3, 8))
    particles = dice.whole(3, 8) if force == "hard" else dice.whole(3, 4)
    system = _system(dice, particles, 1, trapped=False)
    if force == "hard":
        interaction = {
            "kind": "hard-sphere",
            "radius": rounded(dice.decades(0.02, 0.7) * system["box"][0] / particles),
        }
    else:
        # Wide enough for the plane waves of the exact diagonalisation.
        interaction = draw_force(dice, force, False, smooth=True)
        interaction |= {"radius": rounded(system["box"][0] / 6), "height": rounded(interaction["height"] / 2)}
    coupling, method = _coupling(dice, dice.pick("none", "raman")), _method(dice, dice.chance(0.5))
    if not coupling.get("rabi") and dice.chance(0.5):
        down = dice.whole(0, particles)
        system["populations"], method = [particles - down, down], {"name": "dtdmc"}
    return force, _tables(system, coupling, {}, method, interaction)


def _tables(
    system: Table, coupling: Table, trial: Table, method: Table, force: Table | None = None
) -> Tables:
    interaction = force or {"kind": "none"}
    return {
        "system": system,
        "coupling": coupling,
        "interaction": interaction,
        "trial": trial,
        "method": method,
    }


def _system(dice: Dice, particles: int, dimensions: int, trapped: bool) -> Table:
    key, low, high = ("trap", 0.4, 1.5) if trapped else ("box", 4.5, 8)
    sizes = [dice.between(low, high) for _ in range(dimensions)]
    sizes = sizes if dice.chance(0.5) else sizes[:1] * dimensions
    return {"particles": particles, "dimensions": dimensions, key: sizes}


def _round_system(dice: Dice) -> Table:
    if dice.chance(0.2):
        return _system(dice, 2, 1, trapped=False)
    return {"particles": 2, "dimensions": dice.whole(1, 3), "trap": dice.decades(0.3, 2)}


def _coupling(dice: Dice, kind: str, strongest: float = 2) -> Table:
    if kind == "none":
        return {"kind": kind}
    if kind != "raman":
        return {"kind": kind, "strength": dice.decades(0.3, strongest)}
    usual = dice.decades(0.1, 10)
    return {
        "kind": kind,
        "strength": dice.decades(0.15, 1.5),
        "rabi": dice.pick(0.0, dice.decades(1e-5, 1e-2), usual, usual, usual, dice.decades(30, 1000)),
        "detuning": dice.pick(0, 1, -1) * dice.decades(0.02, 3),
    }


def _method(dice: Dice, discrete: bool, hops: bool = False) -> Table:
    if discrete and hops and dice.chance(0.3):
        return {"name": "dtdmc", "epsilon": dice.between(0.2, 0.5)}
    return {"name": "dtdmc" if discrete else "sidmc"}


def _plane_wave(dice: Dice, system: Table, kind: str) -> Table:
    """Mostly the default. Otherwise any momentum, which may be an excited one, or any polarisation."""
    trial: Table = {}
    if kind != "none" and dice.chance(0.3):
        others = range(system["dimensions"] - 1)
        if "box" in system:
            trial["winding"] = [dice.pick(-1, 1, 1, 2), *(dice.whole(-1, 1) for _ in others)]
        else:
            trial["momentum"] = [
                dice.pick(-1, 1) * dice.between(0.2, 1.2),
                *(dice.between(-0.5, 0.5) for _ in others),
            ]
    if dice.chance(0.25):
        trial["magnitudes"] = [dice.between(0.2, 1), dice.between(0.2, 1)]
    return trial


def _stripe(dice: Dice, system: Table) -> Table:
    """Its momentum is given, since the band's minimum is at rest for a large Ω."""
    wave = {"winding": 1} if "box" in system else {"momentum": dice.between(0.3, 1.2)}
    return {"kind": "stripe", "amplitudes": [1.0, dice.between(0.1, 1)]} | wave


_FAMILIES = (
    _tabulated_pair,
    _one_particle,
    _conserved_pair,
    _raman_pair,
    _shaped_pair,
    _several,
    _planar_pair,
    _tabulated_pair,
    _raman_pair,
    _one_particle,
)
