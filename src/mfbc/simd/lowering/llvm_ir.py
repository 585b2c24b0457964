"""LLVM instructions for vector operations, which LLVM lowers to AVX-512, AVX2 or NEON.

The *kind* of a vector is the type of its elements: a NumPy type's name, or "wide". A wide number is a
non-negative float with an extended exponent, for path counts beyond the range of float64. It is a float64
mantissa in [1, 2) and an int64 exponent, and stands for mantissa · 2^(exponent - WIDE_BIAS).
"""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from llvmlite import ir

from mfbc.simd.kinds import WIDE

IRValue = Any  # An llvmlite value.
I32, I64 = ir.IntType(32), ir.IntType(64)

ELEMENTS = {
    "int16": ir.IntType(16),
    "int32": I32,
    "int64": I64,
    "float32": ir.FloatType(),
    "float64": ir.DoubleType(),
}
# The order of promotion: an operation on two kinds gives the later one.
KINDS = (*ELEMENTS, WIDE)

FRACTION_BITS, DOUBLE_BIAS = 52, 1023
# Added to a wide number's exponent, so that all-zero bits are the smallest number, 0.
WIDE_BIAS = 1 << 48
# ln 2 in two parts, of which the first has so few bits that its product with any exponent is exact.
LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
LN2_LOW = float(Decimal(2).ln() - Decimal(LN2_HIGH))
# Adding this rounds a small double to a whole number, which is then in the low bits of the sum.
ROUNDING_SHIFT = 1.5 * 2**FRACTION_BITS
# The Taylor series of exp to this degree is within a rounding error on [-ln 2 / 2, ln 2 / 2].
EXP_DEGREE = 13


def vector_type(kind: str, width: int) -> ir.VectorType:
    """Return the LLVM type of a vector. A wide one holds the bits of all mantissas, then all exponents."""
    return ir.VectorType(I64, 2 * width) if kind == WIDE else ir.VectorType(ELEMENTS[kind], width)


class Emitter:
    """Emits operations on vectors of `width` lanes."""

    def __init__(self, builder: ir.IRBuilder, width: int) -> None:
        self.builder, self.width = builder, width

    def splat(self, scalar: IRValue) -> IRValue:
        """Broadcast a scalar to every lane."""
        empty = ir.Constant(ir.VectorType(scalar.type, 1), ir.Undefined)
        return self.shuffle(self.builder.insert_element(empty, scalar, I32(0)), [0] * self.width)

    def shuffle(self, vector: IRValue, indices: Any, other: IRValue = None) -> IRValue:
        """Select elements by index from the concatenation of `vector` and `other`."""
        chosen = ir.Constant(ir.VectorType(I32, len(indices)), [I32(index) for index in indices])
        return self.builder.shuffle_vector(vector, vector if other is None else other, chosen)

    def convert(self, vector: IRValue, old: str, new: str) -> IRValue:
        """Convert a vector to a later kind, or a wide vector to float64, which saturates."""
        if old == new:
            return vector
        if new == WIDE:
            return self._normalise(self.convert(vector, old, "float64"), self._int_constant(WIDE_BIAS))
        if old == WIDE:
            mantissa, exponent = self._split(vector)
            doubles = self._scale(mantissa, self.builder.sub(exponent, self._int_constant(WIDE_BIAS)))
            return self.convert(doubles, "float64", new)
        integer = [kind.startswith("int") for kind in (old, new)]
        cast = "sext" if all(integer) else "sitofp" if any(integer) else "fpext"
        return getattr(self.builder, cast)(vector, vector_type(new, self.width))

    def arithmetic(self, name: str, kind: str, a: IRValue, b: IRValue) -> IRValue:
        """Emit add, sub, mul, div or a bitwise operation. Wide numbers are never negative and lack sub."""
        if kind != WIDE:
            return getattr(self.builder, name if kind.startswith("int") else f"f{name}")(a, b)
        emit, bias = self.builder, self._int_constant(WIDE_BIAS)
        (x, p), (y, q) = self._split(a), self._split(b)
        if name == "mul":
            # x·2^p · y·2^q = (x · y)·2^(p + q)
            return self._normalise(emit.fmul(x, y), emit.sub(emit.add(p, q), bias))
        if name == "div":
            # x·2^p / (y·2^q) = (x / y)·2^(p - q)
            return self._normalise(emit.fdiv(x, y), emit.add(emit.sub(p, q), bias))
        assert name == "add"
        # x·2^p + y·2^q = (x·2^(p - top) + y·2^(q - top))·2^top, with top = max(p, q)
        top = self.min_or_max(">", "int64", p, q)
        aligned = self._scale(x, emit.sub(p, top)), self._scale(y, emit.sub(q, top))
        return self._normalise(emit.fadd(*aligned), top)

    def round_down(self, doubles: IRValue) -> IRValue:
        """Emit the whole part of doubles that fit an int64."""
        return self.builder.sitofp(
            self.builder.fptosi(doubles, vector_type("int64", self.width)), doubles.type
        )

    def exponential(self, x: IRValue) -> IRValue:
        """Emit exp(x) for doubles x ≤ 0. A result below 2^-1022, the least normal double, may become 0."""
        emit, constant = self.builder, self._float_constant
        x = self.min_or_max(">", "float64", x, constant(-DOUBLE_BIAS * math.log(2)))
        # x = k · ln 2 + r, with k whole and |r| ≤ ln 2 / 2
        shifted = emit.fadd(emit.fmul(x, constant(1 / math.log(2))), constant(ROUNDING_SHIFT))
        k = emit.fsub(shifted, constant(ROUNDING_SHIFT))
        r = emit.fsub(emit.fsub(x, emit.fmul(k, constant(LN2_HIGH))), emit.fmul(k, constant(LN2_LOW)))
        series = constant(1 / math.factorial(EXP_DEGREE))
        for degree in reversed(range(EXP_DEGREE)):
            series = emit.fadd(emit.fmul(series, r), constant(1 / math.factorial(degree)))
        # exp(x) = exp(r) · 2^k
        integers = vector_type("int64", self.width)
        power = emit.sub(emit.bitcast(shifted, integers), emit.bitcast(constant(ROUNDING_SHIFT), integers))
        return self._scale(series, power)

    def compare(self, sign: str, kind: str, a: IRValue, b: IRValue) -> IRValue:
        """Compare lane by lane, giving a vector of i1. Wide numbers must be converted first."""
        return (self.builder.icmp_signed if kind.startswith("int") else self.builder.fcmp_ordered)(sign, a, b)

    def min_or_max(self, sign: str, kind: str, a: IRValue, b: IRValue) -> IRValue:
        """Emit the lane-wise minimum if `sign` is "<", or the maximum if it is ">"."""
        return self.select(self.compare(sign, kind, a, b), a, b)

    def select(self, condition: IRValue, a: IRValue, b: IRValue) -> IRValue:
        """Blend two vectors: `a` in the lanes where the condition holds, and `b` in the others."""
        if a.type.count != condition.type.count:  # A wide vector has two elements per lane.
            condition = self.shuffle(condition, [*range(self.width)] * 2)
        return self.builder.select(condition, a, b)

    def pack(self, condition: IRValue) -> IRValue:
        """Pack a vector of i1 into an int64 mask."""
        return self.builder.zext(self.builder.bitcast(condition, ir.IntType(self.width)), I64)

    def unpack(self, mask: IRValue) -> IRValue:
        """Unpack an int64 mask into a vector of i1."""
        bits = self.builder.trunc(mask, ir.IntType(self.width))
        return self.builder.bitcast(bits, ir.VectorType(ir.IntType(1), self.width))

    def reduce(self, vector: IRValue, merge: Callable[[IRValue, IRValue], IRValue]) -> IRValue:
        """Reduce the lanes to a scalar by halving. The order is fixed, so all processors round alike."""
        while (count := vector.type.count) > 1:
            vector = merge(
                self.shuffle(vector, range(count // 2)), self.shuffle(vector, range(count // 2, count))
            )
        return self.builder.extract_element(vector, I32(0))

    def _int_constant(self, number: int) -> IRValue:
        return ir.Constant(vector_type("int64", self.width), [I64(number)] * self.width)

    def _float_constant(self, number: float) -> IRValue:
        return ir.Constant(vector_type("float64", self.width), [ELEMENTS["float64"](number)] * self.width)

    def _bits_to_float64(self, bits: IRValue) -> IRValue:
        return self.builder.bitcast(bits, vector_type("float64", self.width))

    def _split(self, wide: IRValue) -> tuple[IRValue, IRValue]:
        """Return the mantissas and the biased exponents of a wide vector."""
        mantissa = self._bits_to_float64(self.shuffle(wide, range(self.width)))
        return mantissa, self.shuffle(wide, range(self.width, 2 * self.width))

    def _scale(self, mantissa: IRValue, power: IRValue) -> IRValue:
        """Emit mantissa · 2^power as float64. The factor saturates at 0 and at 2^1023."""
        power = self.min_or_max(">", "int64", power, self._int_constant(-DOUBLE_BIAS))
        power = self.min_or_max("<", "int64", power, self._int_constant(DOUBLE_BIAS))
        field = self.builder.add(power, self._int_constant(DOUBLE_BIAS))
        return self.builder.fmul(
            mantissa, self._bits_to_float64(self.builder.shl(field, self._int_constant(FRACTION_BITS)))
        )

    def _normalise(self, doubles: IRValue, exponent: IRValue) -> IRValue:
        """Emit the wide vector for doubles · 2^exponent, with `exponent` biased. Subnormals become 0."""
        emit = self.builder
        bits = emit.bitcast(doubles, vector_type("int64", self.width))
        field = emit.lshr(bits, self._int_constant(FRACTION_BITS))
        fraction = emit.and_(bits, self._int_constant((1 << FRACTION_BITS) - 1))
        mantissa = emit.or_(fraction, self._int_constant(DOUBLE_BIAS << FRACTION_BITS))
        exponent = emit.add(exponent, emit.sub(field, self._int_constant(DOUBLE_BIAS)))
        wide = self.shuffle(mantissa, range(2 * self.width), exponent)
        return self.select(
            emit.icmp_signed("!=", field, self._int_constant(0)), wide, ir.Constant(wide.type, None)
        )
