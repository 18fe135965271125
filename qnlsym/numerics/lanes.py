"""Vector instructions for Numba: `WIDTH` consecutive nodes held in registers as one value.

Numba's own vectoriser gives up on a loop that both writes a stencil and tracks a maximum.
These few intrinsics state the vectors outright. LLVM lowers them to whatever the processor has
(AVX-512, AVX2, NEON), and unrolls sums whose coefficients come as a tuple.

Numba checks only `compiled.py` for staleness: after editing this file, touch that one.
"""

# Numba has no types for its extension API.
# mypy: allow-subclassing-any, allow-untyped-decorators

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

WIDTH = 32
"""Nodes in one vector: enough independent sums to hide the latency of a multiply-add."""

LINE = 8
"""Doubles in a cache line."""

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_MASK = ir.VectorType(cgutils.int32_t, WIDTH)


class _LanesType(types.Type):
    """Numba's name for a vector of `WIDTH` doubles."""


_LANES = _LanesType("lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _load(builder: Any, data: Any, index: Any, shape: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(data, [index]), shape.as_pointer()), align=8)


def _add_product(builder: Any, total: Any, number: Any, term: Any) -> Any:
    if total.type == _VECTOR:
        first = builder.insert_element(_VECTOR(None), number, cgutils.int32_t(0))
        number = builder.shuffle_vector(first, first, _MASK(None))
    return _llvm(builder, "fmuladd", number, term, total)


def _llvm(builder: Any, name: str, *arguments: Any) -> Any:
    shape = arguments[0].type
    suffix = f"v{WIDTH}f64" if shape == _VECTOR else "f64"
    signature = ir.FunctionType(shape, [shape] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)


@intrinsic
def zeros(_: Any) -> Any:
    """Return a vector of zeros."""
    return _LANES(), lambda *_: _VECTOR(None)


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write `vector` to `array[start : start + WIDTH]`."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = _data(context, builder, array, values[0])
        builder.store(values[2], builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, vector), emit


@intrinsic
def peak(_: Any, largest: Any, vector: Any) -> Any:
    """Return max(largest, |vector|), lane by lane. A NaN in `vector` is passed over."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        size = _llvm(builder, "fabs", values[1])
        return builder.select(builder.fcmp_ordered(">", size, values[0]), size, values[0])

    return largest(largest, vector), emit


@intrinsic
def pick(_: Any, arrays: Any, index: Any) -> Any:
    """Return `tuple(a[index] for a in arrays)`, for a tuple that may be empty."""
    result = types.Tuple([types.float64] * len(arrays))

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        members = cgutils.unpack_tuple(builder, values[0], len(arrays))
        starts = [_data(context, builder, *pair) for pair in zip(arrays, members, strict=True)]
        numbers = [_load(builder, data, values[1], ir.DoubleType()) for data in starts]
        return context.make_tuple(builder, result, numbers)

    return result(arrays, types.intp), emit


@intrinsic
def add_terms(_: Any, total: Any, terms: Any, column: Any) -> Any:
    """Return total + Σ_m factors[m] · shapes[first + m, column], where terms = (factors, shapes, first).

    The factors are a tuple, which may be empty. If `total` is a vector, so is each read of `shapes`.
    """

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        factors, shapes, first = cgutils.unpack_tuple(builder, values[1])
        array = context.make_array(terms[1])(context, builder, shapes)
        stride = builder.extract_value(array.shape, 1)
        running, index = values[0], builder.add(builder.mul(first, stride), values[2])
        for factor in cgutils.unpack_tuple(builder, factors, len(terms[0])):
            running = _add_product(builder, running, factor, _load(builder, array.data, index, running.type))
            index = builder.add(index, stride)
        return running

    return total(total, terms, types.intp), emit


@intrinsic
def add_stencil(_: Any, total: Any, weights: Any, array: Any, centre: Any) -> Any:
    """Return the vector total + Σ_d weights[reach + d] · array[centre + d : …], for |d| ≤ reach = len(weights)//2.

    A tuple of weights, of reach at most `LINE`, is unrolled. It reads `LINE` further entries on each side
    and shifts them in registers, which is faster than reads that straddle cache lines.
    """

    def unrolled(context: Any, builder: Any, _: Any, values: Any) -> Any:
        running, data = values[0], _data(context, builder, array, values[2])
        wide = ir.VectorType(ir.DoubleType(), WIDTH + 2 * LINE)
        window = _load(builder, data, builder.sub(values[3], cgutils.intp_t(LINE)), wide)
        for first, weight in enumerate(cgutils.unpack_tuple(builder, values[1]), LINE - len(weights) // 2):
            shifted = builder.shuffle_vector(window, window, _MASK(list(range(first, first + WIDTH))))
            running = _add_product(builder, running, weight, shifted)
        return running

    def looped(context: Any, builder: Any, _: Any, values: Any) -> Any:
        running, data = cgutils.alloca_once_value(builder, values[0]), _data(context, builder, array, values[2])
        source = context.make_array(weights)(context, builder, values[1])
        first = builder.sub(values[3], builder.lshr(source.nitems, cgutils.intp_t(1)))
        with cgutils.for_range(builder, source.nitems) as loop:
            weight = _load(builder, source.data, loop.index, ir.DoubleType())
            shifted = _load(builder, data, builder.add(first, loop.index), _VECTOR)
            builder.store(_add_product(builder, builder.load(running), weight, shifted), running)
        return builder.load(running)

    return total(total, weights, array, types.intp), looped if isinstance(weights, types.Array) else unrolled
