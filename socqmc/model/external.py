"""The [external] table."""

from typing import Any, ClassVar

import numpy as np

from socqmc.model.externals import Field
from socqmc.model.kinds import KindedSection, discover


class External(KindedSection):
    """A potential beside the trap. A lattice is Σ `depth` sin²(π r/`period`), along x or along each axis."""

    table: ClassVar[str] = "external"
    kinds: ClassVar = discover("socqmc.model.externals")

    depth: Any = None
    period: Any = None

    def potential(self, sides: np.ndarray) -> Field | None:
        """V(x, y, ...) in a box with these `sides`, or None if there is none."""
        kind, given = self.kinds[self.kind], self.parameters()
        for key in kind.keys:
            if key not in given:
                raise self._refusal(key, f'is missing. kind = "{self.kind}" needs {" and ".join(kind.keys)}.')
        return kind.build(sides, **given)
