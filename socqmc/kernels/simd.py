"""Operations on vectors of walkers that have no Python operator."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from socqmc.kernels.vector_types import INTEGER, LANES, MASK, REAL, ROWS, shuffle, widen

# These exist only inside compiled code.
Real: TypeAlias = Any
Integer: TypeAlias = Any
Mask: TypeAlias = Any
Rows: TypeAlias = Any

_primitive: Callable[..., Any] = intrinsic


def _llvm_function(name: str) -> Any:
    def define(typing: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kind = ir.FunctionType(REAL.machine_type, [REAL.machine_type])
            function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
            return builder.call(function, values)

        return REAL(REAL), emit

    return _primitive(define)


sqrt = _llvm_function("sqrt")
nearest = _llvm_function("rint")
absolute = _llvm_function("fabs")


@_primitive
def repeat(typing: Any, value: Any) -> Any:
    """The same real in every lane."""
    return REAL(value), lambda context, builder, _, values: widen(context, builder, values[0], value, REAL)


@_primitive
def counting_from(typing: Any, first: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        offsets = INTEGER.machine_type(list(range(LANES)))
        return builder.add(widen(context, builder, values[0], first, INTEGER), offsets)

    return INTEGER(first), emit


@_primitive
def bits(typing: Any, value: Any) -> Any:
    return INTEGER(REAL), lambda _, builder, __, values: builder.bitcast(values[0], INTEGER.machine_type)


@_primitive
def from_bits(typing: Any, value: Any) -> Any:
    return REAL(INTEGER), lambda _, builder, __, values: builder.bitcast(values[0], REAL.machine_type)


@_primitive
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    result = INTEGER if INTEGER in (chosen, otherwise) else REAL

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        yes = widen(context, builder, values[1], chosen, result)
        return builder.select(values[0], yes, widen(context, builder, values[2], otherwise, result))

    return result(MASK, chosen, otherwise), emit


@_primitive
def any_lane(typing: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.icmp_unsigned(
            "!=", builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(LANES)(0)
        )

    return types.boolean(MASK), emit


@_primitive
def lane(typing: Any, value: Any, index: Any) -> Any:
    return types.float64(REAL, types.intp), lambda _, builder, __, values: builder.extract_element(*values)


@_primitive
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule on a tuple of coefficients, the constant first."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = cgutils.unpack_tuple(builder, values[1])
        *lower, total = (widen(context, builder, each, coefficients.dtype, REAL) for each in unpacked)
        for coefficient in reversed(lower):
            product = builder.fmul(total, values[0], flags=["contract"])
            total = builder.fadd(product, coefficient, flags=["contract"])
        return total

    return REAL(REAL, coefficients), emit


@_primitive
def rows_of(typing: Any, array: Any, first_row: Any) -> Any:
    """View a contiguous array of reals as vectors, from the given one on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.gep(builder.bitcast(data, REAL.machine_type.as_pointer()), [values[1]])

    return (ROWS(array, types.intp), emit) if array.dtype == types.float64 and array.layout == "C" else None


def _lane_pointers(builder: Any, table: Any, offsets: Any, width: int) -> list[Any]:
    start = builder.bitcast(table, ir.DoubleType().as_pointer())
    kind = ir.VectorType(ir.DoubleType(), width).as_pointer()
    lanes = (builder.extract_element(offsets, ir.IntType(32)(index)) for index in range(LANES))
    return [builder.bitcast(builder.gep(start, [offset]), kind) for offset in lanes]


def _transpose_halves(builder: Any, rows: list[Any]) -> list[Any]:
    """Transpose the two 4×4 blocks that four vectors hold side by side."""
    even, odd = [0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]
    low, high = [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]
    pairs = [
        (shuffle(builder, *rows[:2], order), shuffle(builder, *rows[2:], order)) for order in (even, odd)
    ]
    return [shuffle(builder, *pair, order) for order in (low, high) for pair in pairs]


@_primitive
def look_up_cubic(typing: Any, table: Any, offsets: Any) -> Any:
    """Four consecutive reals for each lane. Whole loads and a transposition beat four gathers."""
    result = types.UniTuple(REAL, 4)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = [
            builder.load(pointer, align=8) for pointer in _lane_pointers(builder, values[0], values[1], 4)
        ]
        joined = [shuffle(builder, rows[i], rows[i + 4], list(range(LANES))) for i in range(4)]
        return context.make_tuple(builder, result, _transpose_halves(builder, joined))

    return result(ROWS, INTEGER), emit


@_primitive
def look_up_two_cubics(typing: Any, table: Any, offsets: Any) -> Any:
    """Eight consecutive reals for each lane, as two sets of four."""
    cubic = types.UniTuple(REAL, 4)
    result = types.UniTuple(cubic, 2)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = [
            builder.load(pointer, align=8) for pointer in _lane_pointers(builder, values[0], values[1], 8)
        ]
        cubics = []
        for half in ([0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]):
            joined = [shuffle(builder, rows[i], rows[i + 4], half) for i in range(4)]
            cubics.append(context.make_tuple(builder, cubic, _transpose_halves(builder, joined)))
        return context.make_tuple(builder, result, cubics)

    return result(ROWS, INTEGER), emit
