"""Evaluate a different cubic of a table in each lane. Whole loads and a transposition beat gathers."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types

from socqmc.kernels.simd.operations import emit_horner, primitive
from socqmc.kernels.simd.vectors import LANES, SINGLE, SINGLE_ROWS, WORD, shuffle


def _coefficients(builder: Any, table: Any, offsets: Any, width: int) -> list[Any]:
    """Four vectors, one for each power. Each holds lanes 0–3 of every cubic in a row, and then lanes 4–7."""
    start = builder.bitcast(table, ir.FloatType().as_pointer())
    row_type = ir.VectorType(ir.FloatType(), width).as_pointer()
    rows = []
    for index in range(LANES):
        offset = builder.zext(builder.extract_element(offsets, ir.IntType(32)(index)), ir.IntType(64))
        rows.append(builder.load(builder.bitcast(builder.gep(start, [offset]), row_type), align=4))
    joined = [shuffle(builder, rows[i], rows[i + 4], list(range(2 * width))) for i in range(4)]

    def in_each_quartet(first: Any, second: Any, picks: tuple[int, ...]) -> Any:
        order = [base + pick % 4 + pick // 4 * 2 * width for base in range(0, 2 * width, 4) for pick in picks]
        return shuffle(builder, first, second, order)

    pairs = [
        [in_each_quartet(joined[i], joined[i + 1], picks) for i in (0, 2)]
        for picks in ((0, 4, 1, 5), (2, 6, 3, 7))
    ]
    return [
        in_each_quartet(low, high, picks) for low, high in pairs for picks in ((0, 1, 4, 5), (2, 3, 6, 7))
    ]


@primitive
def four_numbers(typing: Any, table: Any, shift: Any, offsets: Any) -> Any:
    """Those that lie in a row in the table, from `shift` plus each lane's offset on."""
    result = types.UniTuple(SINGLE, 4)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = builder.gep(builder.bitcast(values[0], ir.FloatType().as_pointer()), [values[1]])
        return context.make_tuple(builder, result, _coefficients(builder, start, values[2], 4))

    return result(SINGLE_ROWS, types.intp, WORD), emit


@primitive
def one_cubic(typing: Any, table: Any, offsets: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit_horner(builder, values[2], _coefficients(builder, values[0], values[1], 4))

    return SINGLE(SINGLE_ROWS, WORD, SINGLE), emit


@primitive
def two_cubics(typing: Any, table: Any, offsets: Any, x: Any) -> Any:
    result = types.UniTuple(SINGLE, 2)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        twice = shuffle(builder, values[2], values[2], [0, 1, 2, 3] * 2 + [4, 5, 6, 7] * 2)
        both = emit_horner(builder, twice, _coefficients(builder, values[0], values[1], 8))
        orders = ([0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15])
        return context.make_tuple(builder, result, [shuffle(builder, both, both, order) for order in orders])

    return result(SINGLE_ROWS, WORD, SINGLE), emit
