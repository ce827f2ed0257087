"""No spin-orbit coupling."""

from socqmc.model.couplings import ZERO, CouplingKind

KIND = CouplingKind("none", (1, 2, 3), {}, lambda: (ZERO, ZERO, ZERO, ZERO))
