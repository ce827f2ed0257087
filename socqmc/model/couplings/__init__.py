"""A coupling is the Hermitian matrices in H = p² + Σ A_a p_a + B. Each module here defines one `KIND`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from socqmc.model.values import Reader

ONE = np.eye(2, dtype=complex)
ZERO = np.zeros((2, 2), dtype=complex)
SIGMA_X = np.array([[0, 1], [1, 0]], dtype=complex)
SIGMA_Y = np.array([[0, -1j], [1j, 0]])
SIGMA_Z = np.array([[1, 0], [0, -1]], dtype=complex)


@dataclass(frozen=True)
class CouplingKind:
    """`matrices` takes the keys and returns A_x, A_y, A_z and B. Only `strength` has no default."""

    name: str
    dimensions: tuple[int, ...]
    keys: Mapping[str, Reader]
    matrices: Callable[..., tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]
