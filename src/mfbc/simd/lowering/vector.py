"""The Numba type of a SIMD vector, and the operations that `mfbc.simd.vector` names."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from mfbc.simd.kinds import WIDE
from mfbc.simd.lowering.llvm_ir import I64, KINDS, Emitter, IRValue, vector_type


class LanesType(types.Type):
    """The Numba type of a vector of `width` lanes of one kind."""

    def __init__(self, kind: str, width: int) -> None:
        self.kind, self.width = kind, width
        super().__init__(f"Lanes({kind}x{width})")

    @property
    def scalar(self) -> Any:
        """The Numba type through which a scalar is converted to a lane."""
        return getattr(types, "float64" if self.kind == WIDE else self.kind)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, vector_type(lanes.kind, lanes.width))


def common_type(*operands: Any) -> LanesType | None:
    """Return the vector type to which the operands are promoted, or None. Scalars do not affect it."""
    vectors = [operand for operand in operands if isinstance(operand, LanesType)]
    fit = all(isinstance(operand, LanesType | types.Number) for operand in operands)
    if not fit or len({vector.width for vector in vectors}) != 1:
        return None
    return max(vectors, key=lambda vector: KINDS.index(vector.kind))


def coerce(context: Any, builder: Any, value: IRValue, old: Any, new: LanesType) -> IRValue:
    """Emit the conversion of a vector or a number to a vector."""
    emit = Emitter(builder, new.width)
    if isinstance(old, LanesType):
        return emit.convert(value, old.kind, new.kind)
    return emit.convert(emit.splat(context.cast(builder, value, old, new.scalar)), new.scalar.name, new.kind)


def _lowering(emit: Callable[..., IRValue], compares: bool = False) -> Callable[..., IRValue]:
    """Lower `emit(emitter, kind, a, b)` on two operands brought to their common type."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> IRValue:
        lanes = common_type(*signature.args)
        assert lanes
        if compares and lanes.kind == WIDE:  # Compare as saturated doubles, which are all below infinity.
            lanes = LanesType("float64", lanes.width)
        pairs = zip(values, signature.args, strict=True)
        return emit(
            Emitter(builder, lanes.width), lanes.kind, *(coerce(context, builder, *p, lanes) for p in pairs)
        )

    return lower


def _define(symbol: Any, emit: Callable[..., IRValue], result: Any = None) -> None:
    """Register the typing and lowering of a binary operator. Only comparisons give a `result` type."""

    @infer_global(symbol)
    class Typing(AbstractTemplate):
        def generic(self, operands: Any, _: Any) -> Any:
            lanes = common_type(*operands)
            return lanes and (result or lanes)(*map(types.unliteral, operands))

    for operands in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(symbol, *operands)(_lowering(emit, compares=result is not None))


for _name, _stem in ("add", "add"), ("sub", "sub"), ("mul", "mul"), ("div", "truediv"):
    for _symbol in getattr(operator, _stem), getattr(operator, f"i{_stem}"):
        _define(_symbol, lambda emit, *operands, name=_name: emit.arithmetic(name, *operands))
for _name in "and_", "or_", "xor":
    _define(getattr(operator, _name), lambda emit, *operands, name=_name: emit.arithmetic(name, *operands))
for _sign, _stem in ("<", "lt"), ("<=", "le"), ("==", "eq"), (">=", "ge"), (">", "gt"):
    _define(
        getattr(operator, _stem),
        lambda emit, *operands, sign=_sign: emit.pack(emit.compare(sign, *operands)),
        types.int64,
    )


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """Return the lane-wise minimum."""
    lanes = common_type(a, b)
    return lanes and (lanes(a, b), _lowering(lambda emit, *operands: emit.min_or_max("<", *operands)))


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """Return the lane-wise maximum."""
    lanes = common_type(a, b)
    return lanes and (lanes(a, b), _lowering(lambda emit, *operands: emit.min_or_max(">", *operands)))


@intrinsic
def round_down(_: Any, a: Any) -> Any:
    """Round doubles between 0 and 2^63 down to whole numbers."""
    return a(a), lambda _, builder, __, values: Emitter(builder, a.width).round_down(values[0])


@intrinsic
def exponential(_: Any, a: Any) -> Any:
    """Return e to the power of doubles that are not positive. It has the same bits on every processor."""
    return a(a), lambda _, builder, __, values: Emitter(builder, a.width).exponential(values[0])


def _integer_choice(compare: Any, sign: str) -> Any:
    """Make an intrinsic that takes the lanes of `a` where `a sign b`, and otherwise those of `b`."""

    def choose(_: Any, a: Any, b: Any) -> Any:
        def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return builder.select(compare(builder, sign, *values), *values)

        return a(a, b), lower

    return intrinsic(choose)


unsigned_minimum = _integer_choice(ir.IRBuilder.icmp_unsigned, "<")
signed_maximum = _integer_choice(ir.IRBuilder.icmp_signed, ">")


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """Select `a` in the mask's lanes and `b` in the others. One of the two may be a number."""
    lanes = common_type(a, b)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> IRValue:
        assert lanes
        emit = Emitter(builder, lanes.width)
        choices = (coerce(context, builder, values[i], signature.args[i], lanes) for i in (1, 2))
        return emit.select(emit.unpack(values[0]), *choices)

    return lanes and (lanes(types.int64, a, b), lower)


@intrinsic
def blend(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """Return `where(mask, a, b)` for two vectors of one type, with lanes of 64 bits.

    With AVX2, LLVM unpacks a mask by comparisons and shuffles. This shifts each lane's bit into its sign,
    which the blend instruction reads directly.
    """

    def lower(context: Any, builder: Any, _: Any, values: Any) -> IRValue:
        emit = Emitter(builder, a.width)
        spread = emit.splat(values[0])
        signs = builder.shl(spread, ir.Constant(spread.type, [I64(63 - lane) for lane in range(a.width)]))
        return emit.select(builder.icmp_signed("<", signs, ir.Constant(spread.type, None)), *values[1:])

    return a(types.int64, a, a), lower


@intrinsic
def as_float64(_: Any, a: Any) -> Any:
    """Convert the vector to float64."""
    lanes = LanesType("float64", a.width)
    return lanes(a), lambda context, builder, _, values: coerce(context, builder, values[0], a, lanes)


@intrinsic
def reduce_sum(_: Any, a: Any) -> Any:
    """Return the horizontal sum of the lanes, computed in float64."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> IRValue:
        emit = Emitter(builder, a.width)
        return emit.reduce(emit.convert(values[0], a.kind, "float64"), builder.fadd)

    return types.float64(a), lower


@intrinsic
def reduce_min(_: Any, a: Any) -> Any:
    """Return the horizontal minimum of the lanes."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> IRValue:
        emit = Emitter(builder, a.width)
        return emit.reduce(values[0], lambda x, y: emit.min_or_max("<", a.kind, x, y))

    return a.scalar(a), lower


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the index of the lowest set bit of a number that is not 0."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(values[0], ir.IntType(1)(1))


@intrinsic
def highest_bit(_: Any, bits: Any) -> Any:
    """Return the index of the highest set bit of a number that is not 0."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> IRValue:
        return builder.sub(values[0].type(63), builder.ctlz(values[0], ir.IntType(1)(1)))

    return types.int64(types.int64), lower


@intrinsic
def is_integer(_: Any, a: Any) -> Any:
    """Return whether the lanes hold integers. This is a constant, so a branch on it costs nothing."""
    return types.boolean(a), lambda *_: ir.IntType(1)(a.kind.startswith("int"))


@intrinsic
def no_unroll(_: Any) -> Any:
    """Keep LLVM from unrolling the enclosing loop. This emits no machine instruction.

    A loop over a vertex's arcs is short and its exit is hard to predict. Unrolled, it has two such exits.
    """

    def lower(context: Any, builder: Any, *_: Any) -> None:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], True).attributes.add("convergent")

    return types.none(), lower
