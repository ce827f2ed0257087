"""A whole problem: its tables, checked against each other, and what follows from them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import tomli_w
from pydantic import Field

from socqmc.errors import InputError
from socqmc.model import geometry
from socqmc.model.band import flips_spins
from socqmc.model.coupling import Coupling
from socqmc.model.external import External
from socqmc.model.externals import Field as ExternalField
from socqmc.model.gas_parameter import density_for
from socqmc.model.interaction import Interaction
from socqmc.model.method import Method, default_method
from socqmc.model.observables import Observables
from socqmc.model.origin import keys_touched_by, origin_of, with_origin
from socqmc.model.potentials import Potential
from socqmc.model.potentials.truncated import Truncated
from socqmc.model.section import Section, tidy_keys
from socqmc.model.settings import apply_settings
from socqmc.model.system import System, at_density, check_rotation, per_axis
from socqmc.model.trial import Trial
from socqmc.model.twist import shifted
from socqmc.model.units import REPLACED, Units, in_laboratory_terms
from socqmc.model.values import in_channel, shown, suggestion


class Problem(Section):
    """What to solve and how. Each table is an object or a plain mapping; only `system` is required.

    With `units`, the other tables and all properties hold the twin in reduced units.
    """

    sections: ClassVar[dict[str, type[Section]]] = {
        section.table: section
        for section in (System, Units, Coupling, Interaction, External, Trial, Method, Observables)
    }

    system: System
    units: Units | None = None
    coupling: Coupling = Field(default_factory=Coupling)
    interaction: Interaction = Field(default_factory=Interaction)
    external: External = Field(default_factory=External)
    trial: Trial = Field(default_factory=Trial)
    method: Method = Field(default_factory=Method)
    observables: Observables = Field(default_factory=Observables)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], settings: Mapping[str, Any] | None = None) -> Problem:
        """The inverse of `to_dict`. The settings apply before anything is checked."""
        if not isinstance(data, Mapping):
            raise InputError("problem", f"{shown(data)} is not a set of tables. Give at least [system].")
        return cls(**apply_settings(data, settings or {}, cls.sections))

    def with_settings(self, settings: Mapping[str, Any]) -> Problem:
        """A new problem with some keys changed, as in {"coupling.rabi": 0.2}. None removes a key."""
        tables, origin, touched = self.to_dict(), origin_of(self), keys_touched_by(settings)
        replaced = touched & {"", "rows", "function"}
        # A potential's table is read again only if the settings name a file or columns.
        if origin.reading and touched & {"file", "columns"} and not replaced:
            del tables["interaction"]["rows"]
            tables["interaction"] |= origin.reading
        new = self.from_dict(tables, settings)
        stale = replaced or new.interaction.rows is None
        return with_origin(new, replace(origin, reading={}) if stale else origin)

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, as plain JSON values that need no other file."""
        tables = {name: getattr(self, name).to_dict() for name in self.sections if getattr(self, name)}
        if self.units is not None:
            for table, key in REPLACED:
                tables[table].pop(key, None)
        return {name: table for name, table in tables.items() if table}

    def to_toml(self) -> str:
        """The text of a problem file, with each innermost list on one line."""
        text = tomli_w.dumps(self.to_dict()).replace('"inf"', "inf")
        return re.sub(r"\[\n([^\[\]]*)\]", lambda items: f"[{' '.join(items[1].split()).rstrip(',')}]", text)

    @cached_property
    def matrices(self) -> tuple[np.ndarray, np.ndarray]:
        """A[axis] and B in the one-body Hamiltonian p² + Σ A_a p_a + B."""
        linear, constant = self.coupling.matrices(self.system.dimensions)
        return _locked(linear), _locked(constant)

    @property
    def sides(self) -> np.ndarray:
        """The period of each axis; inf where it is open."""
        return self._geometry.sides.copy()

    @property
    def momentum(self) -> np.ndarray:
        """The trial function's k. A plane wave's includes `twist_momentum`; a stripe's waves lie at κ ± k."""
        return self._geometry.wave + self._geometry.twist * (self.trial.kind != "stripe")

    @property
    def twist_momentum(self) -> np.ndarray:
        """κ = θ/L for each axis. Unless `trial.winding` is given, θ is first brought between −π and π."""
        return self._geometry.twist.copy()

    @property
    def trap(self) -> np.ndarray:
        """ω of each axis; 0 where it is periodic."""
        return self.system.frequencies()

    @property
    def widths(self) -> np.ndarray:
        """w of each axis in the trial's exp(−Σ w r²/2). One number is for every trapped axis."""
        width, trapped = self.trial.width, self.trap > 0
        if width is None:
            return self.trap
        widths = per_axis("trial.width", width, self.system.dimensions)
        if not isinstance(width, tuple):
            widths *= trapped
        if ((widths > 0) != trapped).any() or not (trapped.any() or np.max(width) == 0):
            raise InputError(
                "trial.width", "must be positive on trapped axes and 0 on periodic ones. Correct it."
            )
        return widths

    @cached_property
    def potentials(self) -> tuple[Potential, ...] | None:
        """V(r) for s + s' = 0, 1, 2, cut off at half the shortest side. None if ideal or contact."""
        whole = self.interaction.potentials(self.system.dimensions)
        half = float(self.sides.min()) / 2
        if whole is None or max(potential.reach for potential in whole) <= half:
            return whole
        cure = "Enlarge the box, add particles at this density, or shorten the potential."
        if self.interaction.radius is not None and (radius := max(p.radius for p in whole)) > half:
            raise InputError("interaction.radius", f"{radius:g} is above half the box, {half:g}. {cure}")
        cut = tuple(Truncated(potential, half) for potential in whole)
        for potential in cut:
            inside, outside = potential.integrals(self.system.dimensions)
            if outside > inside:
                raise InputError(
                    "system.box", f"most of the potential lies beyond half the box, {half:g}. {cure}"
                )
        return cut

    @cached_property
    def external_potential(self) -> ExternalField | None:
        """V(x, y, ...) of [external], or None."""
        return self.external.potential(self.sides)

    @property
    def spin_dependent(self) -> bool:
        """Whether the force differs between channels."""
        channels = self.potentials or self.contact_strengths
        return not channels[0] == channels[1] == channels[2]

    @property
    def pair_factor(self) -> str:
        """`trial.pair`, except that hard spheres of different sizes default to a factor per channel."""
        cores = {potential.hard_core for potential in self.potentials or ()}
        return (
            "per-channel" if len(cores) > 1 and "pair" not in self.trial.model_fields_set else self.trial.pair
        )

    @property
    def contact_strengths(self) -> tuple[float, ...]:
        """The mean-field g for s + s' = 0, 1, 2."""
        if self.potentials is None:
            if self.interaction.scattering_length is None:
                return tuple(in_channel(self.interaction.g or 0.0, channel) for channel in range(3))
            return tuple(8 * math.pi * in_channel(self.interaction.scattering_length, c) for c in range(3))
        if self.system.dimensions != 3:
            raise InputError(
                "interaction.kind",
                'the GPE takes g from a potential only in 3D. Use kind = "contact" with g, '
                'or set method.force to "bare" or "dressed".',
            )
        return tuple(8 * math.pi * potential.scattering_length() for potential in self.potentials)

    @cached_property
    def _geometry(self) -> geometry.Geometry:
        return geometry.resolve(self._sized_system, self.trial, self.matrices)

    @cached_property
    def _sized_system(self) -> System:
        if self.system.gas_parameter is None:
            return self.system

        def sides_at(density: float) -> np.ndarray:
            return geometry.box_sides(at_density(self.system, density), self.trial, self.matrices)

        return at_density(self.system, density_for(self.system, self.interaction, sides_at))

    @classmethod
    def _unknown(cls, key: str) -> InputError:
        homes = [name for name, section in cls.sections.items() if key in section.known_keys()]
        if homes:
            return InputError(key, f"stands outside any table. Move it below [{homes[0]}].")
        return InputError(shown(key)[1:-1], f"unknown table. {suggestion(key, cls.sections)}")

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        if "system" not in data:
            raise InputError(
                "system.particles", "is missing. Add a [system] table with particles, and box or trap."
            )
        tables = {name: cls._table(name, table) for name, table in data.items()}
        if "units" in tables:
            given: dict[str, Any] = {
                name: tables[name].to_dict() if name in tables else {} for name, _ in REPLACED
            }
            tables |= {
                name: cls._table(name, table) for name, table in tables["units"].reduced(given).items()
            }
        return tables

    @classmethod
    def _table(cls, name: str, table: Any) -> Any:
        if isinstance(table, cls.sections[name]):
            return table
        if not isinstance(table, Mapping):
            raise InputError(
                name, f"{shown(table)} is not a table. Write [{name}] once, with its keys below it."
            )
        keys = tidy_keys(table, name)
        for key in keys.keys() - set(cls.sections[name].known_keys()):
            homes = [home for home, section in cls.sections.items() if key in section.known_keys()]
            if homes and name != "units":
                raise InputError(
                    f"{name}.{key}", f"unknown key in this table. Did you mean {homes[0]}.{key}?"
                )
        return cls.sections[name](**keys)

    def _check(self) -> None:
        try:
            self._choose_trial()
            self._check_tables()
        except InputError as error:
            raise (error if self.units is None else in_laboratory_terms(error)) from None
        if "name" not in self.method.model_fields_set:
            # The default is not recorded as given, so it follows later changes to the force.
            discrete_spins = self.spin_dependent or self.system.populations is not None
            discrete_spins |= self.trial.kind == "mean-field"
            name = default_method(self.interaction.kind == "contact", discrete_spins)
            given = self.method.model_fields_set
            self.__dict__["method"] = Method.model_construct(given, **(dict(self.method) | {"name": name}))

    def _choose_trial(self) -> None:
        """An external potential gets the mean field, unless a key describes a wave."""
        given = self.trial.model_fields_set
        if self.external.kind != "none" and not given & {
            "kind",
            "winding",
            "momentum",
            "magnitudes",
            "width",
        }:
            self.__dict__["trial"] = Trial.model_construct(
                given, **(dict(self.trial) | {"kind": "mean-field"})
            )
        elif "kind" not in given and self.trial.kind == "mean-field":
            # This table has come from a problem with an external potential.
            self.__dict__["trial"] = Trial(**self.trial.to_dict())
        if self.trial.start and self.trial.kind != "mean-field":
            raise InputError(
                "trial.start", 'belongs to kind = "mean-field". Set that kind, or remove the key.'
            )

    def _check_tables(self) -> None:
        if self.trial.kind == "stripe" and self.coupling.kind != "raman":
            raise InputError("trial.kind", 'a stripe needs Raman coupling. Use kind = "plane-wave".')
        # Each of these refuses what it cannot resolve.
        _ = self.momentum, self.widths, self.potentials, self.external_potential
        check_rotation(self.system)
        if self.system.populations and flips_spins(self.matrices):
            key = "rabi" if self.matrices[1][0, 1] else "strength"
            raise InputError(
                "system.populations",
                f"are not conserved, because {self.coupling.kind} coupling flips spins. Remove them, or set "
                f"coupling.{key} = 0.",
            )
        if (
            self.trial.mixing == "momentum"
            and not abs(self.momentum[0]) <= self.coupling.strength * (1 + 1e-12) > 0
        ):
            raise InputError(
                "trial.mixing",
                f"cos 2μ = k/η has no solution for k = {self.momentum[0]:g} and η = "
                f"{self.coupling.strength:g}. "
                'Lower the momentum, or use mixing = "eigenvector".',
            )
        if (self.trial.pair_range or 0) > self.sides.min() / 2:
            raise InputError(
                "trial.pair_range", f"is above half the box, {self.sides.min() / 2:g}. Lower it."
            )


def periodic_matrices(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """A and B as they act on the periodic part of the wave function, which is what the solvers hold."""
    return shifted(problem.matrices, problem.twist_momentum)


def periodic_momentum(problem: Problem) -> np.ndarray:
    """The k of the trial function's periodic part."""
    return problem._geometry.wave.copy()


def momentum_setting(problem: Problem) -> list[float]:
    """The `trial.momentum` that gives this trial function in this box."""
    return list((periodic_momentum(problem) if problem.trial.periods else problem.momentum).tolist())


def phase_matters(problem: Problem) -> bool:
    """Without a coupling or a twist, the ground state has no phase that a trial function could miss."""
    return problem.coupling.kind != "none" or bool(problem.twist_momentum.any())


def without_force(problem: Problem) -> Problem:
    """The same box and the same trial spinor, which is quick to build."""
    return Problem(system=problem._sized_system, coupling=problem.coupling, trial=problem.trial)


def _locked(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
