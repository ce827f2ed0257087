"""The [units] table: a problem in laboratory units, and its twin in reduced units.

The unit of length is 1/k_r and the unit of energy is E_r = ħ²k_r²/2M, so that η = 1.
"""

import math
from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator

from socqmc.errors import InputError
from socqmc.model.section import Section
from socqmc.model.values import (
    ChannelNumber,
    ChannelPositive,
    Channels,
    NonNegative,
    NonNegatives,
    Number,
    Positive,
    Positives,
    Sides,
    as_key,
    in_channel,
)

# Atomic masses in u, rounded to seven figures.
_ATOMS = {
    "7Li": 7.016003,
    "23Na": 22.98977,
    "39K": 38.96371,
    "41K": 40.96183,
    "85Rb": 84.91179,
    "87Rb": 86.90918,
    "133Cs": 132.9055,
}
# Each key in reduced units that [units] replaces, and the key that replaces it.
REPLACED = {
    ("system", "box"): "box_um",
    ("system", "density"): "density_per_cm3",
    ("system", "trap"): "trap_hz",
    ("coupling", "strength"): "wavelength_nm",
    ("coupling", "rabi"): "rabi_recoil",
    ("coupling", "detuning"): "detuning_recoil",
    ("interaction", "radius"): "radius_bohr",
    **{
        ("interaction", key): "scattering_length_bohr"
        for key in ("scattering_length", "height", "depth", "g")
    },
}


def in_laboratory_terms(error: InputError) -> InputError:
    """A refusal of the reduced twin, with the keys that the user wrote."""
    key, message = error.key, error.message
    for (table, reduced), own in REPLACED.items():
        key, message = (text.replace(f"{table}.{reduced}", f"units.{own}") for text in (key, message))
    return InputError(key, message)


def _atom(value: Any) -> str:
    word = as_key(value).replace("_", "")
    for name in _ATOMS:
        element = name.lstrip("0123456789")
        if word in (name.lower(), (element + name.removesuffix(element)).lower()):
            return name
    raise ValueError(
        f"{word[:20]!r} is not a known isotope. Choose from {', '.join(_ATOMS)}, or give mass_u."
    )


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, Channels):
        return Channels(*(item * factor for item in value))
    if isinstance(value, tuple):
        return tuple(item * factor for item in value)
    return None if value is None else value * factor


class Units(Section):
    """Laboratory parameters. Every key carries its unit in its name."""

    table: ClassVar[str] = "units"
    exclusive: ClassVar = (("atom", "mass_u"), ("box_um", "density_per_cm3"))

    atom: Annotated[str, PlainValidator(_atom)] | None = None
    mass_u: Positive | None = None
    wavelength_nm: Positive
    beam_angle_degrees: Positive = 180.0
    trap_hz: NonNegatives | None = None
    transverse_hz: Positives | None = None
    box_um: Sides | None = None
    density_per_cm3: Positive | None = None
    rabi_recoil: NonNegative | None = None
    detuning_recoil: Number | None = None
    scattering_length_bohr: ChannelNumber | None = None
    radius_bohr: ChannelPositive | None = None

    @classmethod
    def _unknown(cls, key: str) -> InputError:
        for known in cls.known_keys():
            if known.split("_")[0] == key.split("_")[0] and key.isidentifier() and "_" in known:
                return cls._refusal(key[:60], f"its unit is ambiguous or not supported. Write {known}.")
        return super()._unknown(key)

    def _check(self) -> None:
        if self.atom is None and self.mass_u is None:
            raise self._refusal("atom", 'is missing. Give the atom, such as "87Rb", or mass_u.')
        if self.mass_u is not None and not 0.5 <= self.mass_u <= 1e4:
            raise self._refusal("mass_u", f"{self.mass_u:g} is no atom's mass in u. Write 86.909 for ⁸⁷Rb.")
        if not 10 <= self.wavelength_nm <= 1e6:
            raise self._refusal(
                "wavelength_nm", f"{self.wavelength_nm:g} does not look like nanometres. Write, say, 790."
            )
        if self.beam_angle_degrees > 180:
            raise self._refusal("beam_angle_degrees", "is above 180. Write 180 for opposite beams.")

    @property
    def length_m(self) -> float:
        """1/k_r, where 2ħk_r is the momentum that the two beams transfer."""
        return self.wavelength_nm * 1e-9 / (2 * math.pi * math.sin(math.radians(self.beam_angle_degrees) / 2))

    @property
    def energy_hz(self) -> float:
        """E_r/h."""
        from scipy.constants import atomic_mass, h, hbar

        mass = (self.mass_u or _ATOMS[str(self.atom)]) * atomic_mass
        return float((hbar / self.length_m) ** 2 / (2 * mass) / h)

    @property
    def bohr(self) -> float:
        """The Bohr radius in reduced units."""
        from scipy.constants import physical_constants

        return float(physical_constants["Bohr radius"][0] / self.length_m)

    def reduced(self, tables: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        """The tables that these values complete, in reduced units."""
        frozen = 3 - tables["system"].get("dimensions", 3)
        for (table, key), own in REPLACED.items():
            if key in tables[table]:
                if frozen and table == "interaction":
                    own = 'scattering_length_bohr and units.transverse_hz, with kind = "contact",'
                raise InputError(
                    f"{table}.{key}",
                    f"is in reduced units, mixed with a [units] table. Give units.{own} instead.",
                )
        for key in ("box_um", "density_per_cm3"):
            if "gas_parameter" in tables["system"] and getattr(self, key) is not None:
                raise self._refusal(key, "cannot be given together with system.gas_parameter. Remove one.")
        if frozen and self.density_per_cm3 is not None:
            raise self._refusal("density_per_cm3", "has a meaning only in 3D. Give units.box_um instead.")
        system = {
            "box": _scaled(self.box_um, 1e-6 / self.length_m),
            "density": _scaled(self.density_per_cm3, (100 * self.length_m) ** 3),
            "trap": _scaled(self.trap_hz, 1 / (2 * self.energy_hz)),
        }
        completed = {
            "system": tables["system"] | system,
            "coupling": self._coupling(tables["coupling"].get("kind", "raman")),
        }
        if self.transverse_hz is not None or (frozen and self.scattering_length_bohr is not None):
            return completed | {
                "interaction": self._frozen_contact(frozen, tables["interaction"].get("kind"))
            }
        if tables["interaction"].get("kind") == "table":
            self._check_table(tables["interaction"])
            return completed
        return completed | {"interaction": self._interaction(tables["interaction"].get("kind"))}

    def _frozen_contact(self, frozen: int, kind: str | None) -> dict[str, Any]:
        """8πa, times ∫|φ|⁴ of the oscillator's ground state along each frozen axis."""
        if self.transverse_hz is None:
            raise self._refusal(
                "scattering_length_bohr",
                "gives a force in 1D or 2D only with the trap that freezes the other axes. Add "
                "units.transverse_hz.",
            )
        if not frozen:
            raise self._refusal(
                "transverse_hz", "is for the frozen axes of a 1D or 2D gas. Set system.dimensions."
            )
        traps = (
            self.transverse_hz if isinstance(self.transverse_hz, tuple) else (self.transverse_hz,) * frozen
        )
        if len(traps) != frozen:
            raise self._refusal(
                "transverse_hz",
                f"has {len(traps)} entries. Write one number, or one per frozen axis, {frozen}.",
            )
        if kind not in (None, "contact"):
            raise InputError(
                "interaction.kind", f'is {kind}, but units.transverse_hz gives a contact. Write "contact".'
            )
        length = self._interaction("contact")["scattering_length"]
        overlap = math.prod(math.sqrt(hertz / (4 * math.pi * self.energy_hz)) for hertz in traps)
        return {"kind": "contact", "g": _scaled(length, 8 * math.pi * overlap)}

    def _check_table(self, interaction: dict[str, Any]) -> None:
        """A table's scales lead to the twin's units. Left at 1, they would take bohr for 1/k_r in silence."""
        from scipy.constants import c, e, h, k, physical_constants

        for key in ("scattering_length_bohr", "radius_bohr"):
            if getattr(self, key) is not None:
                raise self._refusal(key, "does not belong to a table, which has its own. Remove it.")
        lengths = {"bohr": self.bohr, "Å": 1e-10 / self.length_m, "nm": 1e-9 / self.length_m}
        hertz = {"Hz": 1, "K": k / h, "1/cm": 100 * c, "eV": e / h}
        hertz["hartree"] = physical_constants["Hartree energy"][0] / h
        energies = {name: size / self.energy_hz for name, size in hertz.items()}
        for key, unit, sizes in (("length_scale", "1/k_r", lengths), ("energy_scale", "E_r", energies)):
            if key not in interaction:
                choices = ", ".join(f"{size:.12g} for {name}" for name, size in sizes.items())
                raise InputError(
                    f"interaction.{key}",
                    f"is missing. Beside [units] it turns the table's unit into {unit}. "
                    f"Write {choices}, or 1 for {unit}.",
                )

    def _coupling(self, kind: str) -> dict[str, Any]:
        if kind == "raman":
            return {"kind": kind, "strength": 1.0, "rabi": self.rabi_recoil, "detuning": self.detuning_recoil}
        if kind != "none":
            raise InputError(
                "coupling.kind", f"[units] describes Raman beams. Write {kind} coupling in reduced units."
            )
        if self.rabi_recoil or self.detuning_recoil:
            raise InputError(
                "coupling.kind", 'is "none", but [units] has Ω or δ. Write "raman", or remove them.'
            )
        return {"kind": kind}

    def _interaction(self, kind: str | None) -> dict[str, Any]:
        length, radius = _scaled(self.scattering_length_bohr, self.bohr), _scaled(self.radius_bohr, self.bohr)
        kind = kind or ("none" if length is None and radius is None else "soft-sphere")
        if kind == "none" and length is None and radius is None:
            return {}
        if kind not in ("soft-sphere", "hard-sphere", "square-well", "contact"):
            raise InputError(
                "interaction.kind",
                f"{kind} cannot be given by a scattering length in [units]. "
                "Use soft-sphere, hard-sphere, square-well, contact or table, "
                "or write the problem in reduced units.",
            )
        if length is None:
            raise self._refusal("scattering_length_bohr", "is missing. Add it to [units].")
        if kind in ("hard-sphere", "contact"):
            if radius is not None:
                raise self._refusal("radius_bohr", f"does not belong to a {kind} interaction. Remove it.")
            return {"kind": kind, "radius" if kind == "hard-sphere" else "scattering_length": length}
        radius = radius or 2 * max(abs(in_channel(length, channel)) for channel in range(3)) or self.bohr
        return {"kind": kind, "radius": radius, "scattering_length": length}
