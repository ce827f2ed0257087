"""Count the arithmetic instructions in the compiled pair loop."""

import re

import numba
import numpy as np

import socqmc
from socqmc.kernels.pairs import pair_sums
from socqmc.kernels.simd.operations import rows_of, single_rows_of
from socqmc.kernels.simd.vectors import ROWS, SINGLE_ROWS
from socqmc.kernels.simd.views import record_view, rows_view
from socqmc.kernels.tile import shared_storage
from tests.kernels.harness import kernel_for

# x86 marks packed and scalar arithmetic by a suffix, and Arm by the shape of the registers.
_PACKED = r"\bv?(?:add|sub|mul|fn?m(?:add|sub)\d+)p[sd]\b|\bf(?:add|sub|mul|ml[as])(?:\.\d|\s+v\d)"
_SCALAR = r"\bv?(?:add|sub|mul|fn?m(?:add|sub)\d+)s[sd]\b|\bf(?:add|sub|mul|madd)\s+[sd]\d"


def pair_loop_instructions():
    record = kernel_for(socqmc.load("dense-weyl")).inputs.record()
    storage, open_model = shared_storage(record[0]), record_view(record.dtype)
    open_tile = rows_view(
        [(ROWS, tuple(storage.rows.widths)), (SINGLE_ROWS, (*storage.singles.widths, "forces", "factors"))]
    )

    @numba.njit
    def pair_loop(record, offsets, rows, singles, wanted):
        tile = open_tile(offsets, (rows_of(rows, 0), single_rows_of(singles, 0)))
        tile.local_energy[0] = pair_sums(open_model(record), tile, tile.position, wanted)[0]

    arguments = record.view(np.uint8), np.zeros(1, np.int64), np.zeros((1, 8)), np.zeros((1, 8)), 2
    pair_loop.compile(tuple(map(numba.typeof, arguments)))
    code = pair_loop.inspect_asm(pair_loop.signatures[0])
    return len(re.findall(_PACKED, code)), len(re.findall(_SCALAR, code))
