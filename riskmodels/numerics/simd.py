"""Sums, logarithms and exponentials that vectorise, and round the same way wherever the data lies in memory.

The C library's `log` and `exp` stop a loop from vectorising, and a compiler vectorises a sum only if it may
reorder it. Here the order is written out.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from riskmodels.numerics.arrays import Floats, brief_kernel, inline_kernel

_LANES = 16
_LOG2_HIGH = 0.6931471803691238
_LOG2_LOW = 1.9082149292705877e-10
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in a double's low bits
_BITS_OF_ROUNDER = 0x4338000000000000


def _call_fmuladd(builder: Any, operands: Any, suffix: str) -> Any:
    """Emit LLVM's multiply-and-add, for the type of operand that `suffix` names."""
    kind = operands[0].type
    declared = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(kind, [kind] * 3), f"llvm.fmuladd.{suffix}"
    )
    return builder.call(declared, operands)


def _fmuladd(_context: Any, _a: Any, _b: Any, _c: Any) -> Any:
    """The signature and the code of `_fused`, as numba's `intrinsic` takes them."""

    def generate(_context: Any, builder: Any, _signature: Any, operands: Any) -> Any:
        return _call_fmuladd(builder, operands, "f64")

    return types.float64(types.float64, types.float64, types.float64), generate


def _lane_products(_context: Any, left: Any, right: Any, _blocks: Any) -> Any:
    """The signature and the code of `_block_dot`: a running sum in each lane, then added in pairs."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), _LANES)
        starts = [context.make_array(signature.args[i])(context, builder, operands[i]).data for i in (0, 1)]
        sums = cgutils.alloca_once_value(builder, ir.Constant(vector, [0.0] * _LANES))
        with cgutils.for_range(builder, operands[2]) as loop:
            offset = builder.mul(loop.index, loop.index.type(_LANES))
            pointers = [builder.bitcast(builder.gep(at, [offset]), vector.as_pointer()) for at in starts]
            factors = [builder.load(pointer, align=8) for pointer in pointers]
            builder.store(_call_fmuladd(builder, [*factors, builder.load(sums)], f"v{_LANES}f64"), sums)
        lanes = [builder.extract_element(builder.load(sums), ir.IntType(32)(i)) for i in range(_LANES)]
        while len(lanes) > 1:
            lanes = [builder.fadd(a, b) for a, b in zip(lanes[::2], lanes[1::2], strict=True)]
        return lanes[0]

    if left.layout == right.layout == "C" and left.dtype == right.dtype == types.float64:
        return types.float64(left, right, types.intp), generate
    return None


_fused = intrinsic(_fmuladd)
_block_dot = intrinsic(_lane_products)


@inline_kernel
def fma(a: float, b: float, c: float) -> float:
    """a·b + c, in one instruction where the processor has it."""
    return float(_fused(a, b, c))


@brief_kernel
def dot(left: Floats, right: Floats) -> float:
    """The inner product of contiguous arrays, over the length of the shorter."""
    count = min(len(left), len(right))
    blocks = count // _LANES
    total = float(_block_dot(left, right, blocks))
    for i in range(blocks * _LANES, count):
        total += left[i] * right[i]
    return total


@inline_kernel
def log(x: float) -> float:
    """The logarithm of a positive, finite, normal number, to about one unit in the last place."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _BITS_OF_ROOT_HALF) >> 52
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    exponent = np.int64(power + _BITS_OF_ROUNDER).view(np.float64) - _ROUNDER
    s = (mantissa - 1.0) / (mantissa + 1.0)
    s2 = s * s
    s4 = s2 * s2
    even = fma(fma(fma(fma(2 / 19, s4, 2 / 15), s4, 2 / 11), s4, 2 / 7), s4, 2 / 3)
    odd = fma(fma(fma(2 / 17, s4, 2 / 13), s4, 2 / 9), s4, 2 / 5)
    small = fma(s * s2, fma(odd, s2, even), exponent * _LOG2_LOW)
    return fma(exponent, _LOG2_HIGH, fma(2.0, s, small))


@inline_kernel
def log1p(x: float) -> float:
    """log(1 + x), accurate for small x."""
    rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0)) / rounded


@inline_kernel
def exp(x: float) -> float:
    """The exponential of a number within ±700, to about two units in the last place."""
    shifted = fma(x, 1.4426950408889634, _ROUNDER)
    power = shifted - _ROUNDER
    r = fma(power, -_LOG2_LOW, fma(power, -_LOG2_HIGH, x))
    r2 = r * r
    r4 = r2 * r2
    low = fma(fma(r, 1 / 6, 0.5), r2, 1.0 + r)
    middle = fma(fma(r, 1 / 5040, 1 / 720), r2, fma(r, 1 / 120, 1 / 24))
    high = fma(fma(r, 1 / 39916800, 1 / 3628800), r2, fma(r, 1 / 362880, 1 / 40320))
    series = fma(fma(r4, 1 / 479001600, high), r4 * r4, fma(middle, r4, low))
    return series * float(np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64))


@brief_kernel
def sum_of_logs(values: Floats) -> float:
    """Σ log(value) for values between 1e-18 and 1e18, with one logarithm for each product of 16."""
    blocks = len(values) // 16
    total = 0.0
    for block in range(blocks):
        product = 1.0
        for i in range(16):
            product *= values[16 * block + i]
        total += math.log(product)
    for i in range(16 * blocks, len(values)):
        total += math.log(values[i])
    return total
