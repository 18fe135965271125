"""Vector instructions for Numba: `WIDTH` consecutive nodes held in registers as one value.

Numba's own vectoriser gives up on a loop that both writes a stencil and tracks a maximum.
These few intrinsics state the vectors outright. LLVM lowers them to whatever the processor has
(AVX-512, AVX2, NEON), and unrolls sums whose coefficients come as a tuple.

A level is dealt out to `PLANES` rows, like cards: node k is `level[k % PLANES, k // PLANES]`. A vector is
`LINE` entries of each row in turn, so most of its neighbours are the same registers and need no shifting.
A *place* (node, columns) is the vector that starts `columns` columns after that node.

Numba checks only `compiled.py` for staleness: after editing this file, touch that one.
"""

# Numba has no types for its extension API.
# mypy: allow-subclassing-any, allow-untyped-decorators

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LINE = 8
"""Doubles in a cache line."""

PLANES = 4
"""Rows of a level: enough independent sums to hide the latency of a multiply-add."""

WIDTH = PLANES * LINE
"""Nodes in one vector."""

LANES = tuple(plane + PLANES * k for plane in range(PLANES) for k in range(LINE))
"""The node that each lane of a vector holds, counted from the first."""

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_LINE = ir.VectorType(ir.DoubleType(), LINE)


class _LanesType(types.Type):
    """Numba's name for a vector of `WIDTH` doubles."""


_KIND = _LanesType("lanes")
_PLACE = types.UniTuple(types.intp, 2)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _load(builder: Any, data: Any, index: Any, shape: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(data, [index]), shape.as_pointer()), align=8)


def _lanes(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    chosen = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(cgutils.int32_t, len(chosen))(chosen))


class _Level:
    """The entries of a level around one place."""

    def __init__(self, context: Any, builder: Any, kind: Any, level: Any, place: Any) -> None:
        array = context.make_array(kind)(context, builder, level)
        self.builder, self.starts = builder, []
        first, columns = cgutils.unpack_tuple(builder, place)
        stride, planes = builder.extract_value(array.shape, 1), cgutils.intp_t(PLANES)
        for plane in range(PLANES):
            node = builder.add(first, cgutils.intp_t(plane))
            index = builder.add(builder.mul(builder.urem(node, planes), stride), builder.udiv(node, planes))
            self.starts.append(builder.gep(array.data, [builder.add(index, columns)]))

    def read(self, offset: int, columns: Any) -> Any:
        """The vector that starts so many nodes and columns further on."""
        builder, parts = self.builder, []
        for node in range(offset, offset + PLANES):
            index = builder.add(columns, cgutils.intp_t(node // PLANES))
            parts.append(_load(builder, self.starts[node % PLANES], index, _LINE))
        return self._join(parts)

    def shift(self, offset: int) -> Any:
        """The same from whole cache lines, shifted in registers: faster than reads that straddle two."""
        builder, parts = self.builder, []
        for node in range(offset, offset + PLANES):
            line, lane = divmod(node // PLANES, LINE)
            pair = [
                _load(builder, self.starts[node % PLANES], cgutils.intp_t(k * LINE), _LINE) for k in (line, line + 1)
            ]
            parts.append(_lanes(builder, pair[0], pair[1], range(lane, lane + LINE)))
        return self._join(parts)

    def _join(self, parts: list[Any]) -> Any:
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [_lanes(self.builder, a, b, range(2 * a.type.count)) for a, b in pairs]
        return parts[0]

    def write(self, vector: Any) -> None:
        for plane, start in enumerate(self.starts):
            part = _lanes(self.builder, vector, vector, range(plane * LINE, (plane + 1) * LINE))
            self.builder.store(part, self.builder.bitcast(start, _LINE.as_pointer()), align=8)


def _add_product(builder: Any, total: Any, number: Any, term: Any) -> Any:
    if total.type == _VECTOR:
        first = builder.insert_element(_VECTOR(None), number, cgutils.int32_t(0))
        number = _lanes(builder, first, first, [0] * WIDTH)
    return _llvm(builder, "fmuladd", number, term, total)


def _llvm(builder: Any, name: str, *arguments: Any) -> Any:
    shape = arguments[0].type
    suffix = f"v{WIDTH}f64" if shape == _VECTOR else "f64"
    signature = ir.FunctionType(shape, [shape] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)


@intrinsic
def zeros(_: Any) -> Any:
    """Return a vector of −0.0, the zero that the compiler may drop from a sum."""
    return _KIND(), lambda *_: _VECTOR([-0.0] * WIDTH)


@intrinsic
def store(_: Any, level: Any, place: Any, vector: Any) -> Any:
    """Write `vector` to that place of the level."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        _Level(context, builder, level, values[0], values[1]).write(values[2])
        return context.get_dummy_value()

    return types.none(level, _PLACE, vector), emit


@intrinsic
def add_lanes(_: Any, vector: Any) -> Any:
    """Return the sum of the lanes."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        total = values[0]
        while half := total.type.count // 2:
            total = builder.fadd(*(_lanes(builder, total, total, range(k, k + half)) for k in (0, half)))
        return builder.extract_element(total, cgutils.int32_t(0))

    return types.float64(vector), emit


@intrinsic
def add_row(_: Any, total: Any, weights: Any, start: Any, level: Any, place: Any) -> Any:
    """Return total + weights[start : start + WIDTH] · (the vector at that place), lane by lane."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        factors = _load(builder, _data(context, builder, weights, values[1]), values[2], _VECTOR)
        near = _Level(context, builder, level, *values[3:])
        return _llvm(builder, "fmuladd", factors, near.read(0, cgutils.intp_t(0)), values[0])

    return total(total, weights, types.intp, level, _PLACE), emit


@intrinsic
def peak(_: Any, largest: Any, vector: Any) -> Any:
    """Return max(largest, |vector|), lane by lane. A NaN in `vector` is passed over."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        size = _llvm(builder, "fabs", values[1])
        return builder.select(builder.fcmp_ordered(">", size, values[0]), size, values[0])

    return largest(largest, vector), emit


@intrinsic
def pick(_: Any, arrays: Any, index: Any) -> Any:
    """Return `tuple(1.0 if a is None else a[index] for a in arrays)`, for a tuple that may be empty."""
    result = types.Tuple([types.float64] * len(arrays))

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        numbers = [
            ir.DoubleType()(1.0)
            if kind == types.none
            else _load(builder, _data(context, builder, kind, array), values[1], ir.DoubleType())
            for kind, array in zip(arrays, cgutils.unpack_tuple(builder, values[0], len(arrays)), strict=True)
        ]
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
def add_stencil(_: Any, total: Any, weights: Any, level: Any, place: Any) -> Any:
    """Return total + Σ_d w(d) · (the vector d nodes after that place). It may read two vectors past the stencil.

    The weights are a tuple w(−reach) … w(reach), or (w(0), (w(1) … w(reach))) if they are symmetric: both are
    unrolled. Or they are an array w(−reach) … w(reach − 1), where `PLANES` divides the reach.
    """

    def unrolled(context: Any, builder: Any, _: Any, values: Any) -> Any:
        running, near = values[0], _Level(context, builder, level, *values[2:])
        for offset, weight in enumerate(cgutils.unpack_tuple(builder, values[1]), -(len(weights) // 2)):
            running = _add_product(builder, running, weight, near.shift(offset))
        return running

    def symmetric(context: Any, builder: Any, _: Any, values: Any) -> Any:
        near = _Level(context, builder, level, *values[2:])
        centre, sides = cgutils.unpack_tuple(builder, values[1])
        running = _add_product(builder, values[0], centre, near.shift(0))
        for offset, weight in enumerate(cgutils.unpack_tuple(builder, sides, len(weights[1])), 1):
            running = _add_product(builder, running, weight, builder.fadd(near.shift(-offset), near.shift(offset)))
        return running

    def looped(context: Any, builder: Any, _: Any, values: Any) -> Any:
        running, near = cgutils.alloca_once_value(builder, values[0]), _Level(context, builder, level, *values[2:])
        source = context.make_array(weights)(context, builder, values[1])
        count = builder.udiv(source.nitems, cgutils.intp_t(PLANES))
        with cgutils.for_range(builder, count) as loop:
            group = builder.gep(source.data, [builder.mul(loop.index, cgutils.intp_t(PLANES))])
            columns, total = builder.sub(loop.index, builder.lshr(count, cgutils.intp_t(1))), builder.load(running)
            for offset in range(PLANES):
                weight = _load(builder, group, cgutils.intp_t(offset), ir.DoubleType())
                total = _add_product(builder, total, weight, near.read(offset, columns))
            builder.store(total, running)
        return builder.load(running)

    emit = looped if isinstance(weights, types.Array) else unrolled if len(weights) % 2 else symmetric
    return total(total, weights, level, _PLACE), emit
