"""Count the arithmetic instructions in the compiled pair loop."""

import re

import numba
import numpy as np

from socqmc.kernels.layout import MODEL, open_tile
from socqmc.kernels.pairs import pair_gradients

# x86 marks packed and scalar arithmetic by a suffix, and Arm by the shape of the registers.
_PACKED = r"\bv?(?:add|sub|mul|fn?m(?:add|sub)\d+)p[sd]\b|\bf(?:add|sub|mul|ml[as])(?:\.\d|\s+v\d)"
_SCALAR = r"\bv?(?:add|sub|mul|fn?m(?:add|sub)\d+)s[sd]\b|\bf(?:add|sub|mul|madd)\s+[sd]\d"


def pair_loop_instructions():
    @numba.njit
    def pair_loop(models, tiles, tables, scratch, with_energy):
        tile = open_tile(models[0], tiles, 0, tables, scratch)
        tile.scalars[0] = pair_gradients(models[0], tile, tile.position, with_energy)

    pair_loop(
        np.zeros(1, MODEL), np.zeros((1, 8, 8)), np.zeros((2, 1, 8), np.float32), np.zeros((1, 8)), True
    )
    code = pair_loop.inspect_asm(pair_loop.signatures[0])
    return len(re.findall(_PACKED, code)), len(re.findall(_SCALAR, code))
