"""g δ(r), which exists only in mean-field theory and so has no V(r)."""

from socqmc.model.potentials import PotentialKind
from socqmc.model.values import number, per_channel

KIND = PotentialKind(
    "contact",
    {"g": per_channel(number), "scattering_length": per_channel(number)},
    (("g", "scattering_length"),),
    None,
)
