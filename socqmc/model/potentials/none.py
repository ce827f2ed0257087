"""An ideal gas."""

from socqmc.model.potentials import PotentialKind

KIND = PotentialKind("none", {}, (), None)
