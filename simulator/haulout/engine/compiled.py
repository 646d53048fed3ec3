"""What the engine's kernels are built from: loops that never touch the heap, and flags taken 64 at a time."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from sealstats.jit import kernel

BLOCK = 1024  # seals that are worked on together, and stay in the nearest cache

# A `loop` cannot make arrays, so it counts no references to them. That halves the time to compile it, and
# makes a slice free, which matters when each replicate has few seals. A `step` is called only by kernels.
loop = kernel(_nrt=False)
step = kernel(_nrt=False, no_cpython_wrapper=True, cache=False)


@intrinsic
def scratch(_: Any, kind: Any) -> Any:
    """Room on the stack for BLOCK values of a numpy type, until the kernel returns."""
    array = types.Array(kind.instance_type, 1, "C")

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        element = context.get_data_type(array.dtype)
        data = cgutils.alloca_once(builder, element, size=BLOCK)
        data.align = 64
        length, size = (context.get_constant(types.intp, n) for n in (BLOCK, context.get_abi_sizeof(element)))
        made = context.make_array(array)(context, builder)
        populate_array(made, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None)
        return made._getvalue()

    return array(kind), generate


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, _, given: builder.ctpop(given[0])


@intrinsic
def _lowest_bit(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        return builder.cttz(given[0], cgutils.false_bit)

    return types.int64(types.uint64), generate


@intrinsic
def _gather_flags(_: Any, flags: Any, start: Any) -> Any:
    """The 64 bytes from `flags[start]` on, as the bits of one word."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        first = builder.gep(context.make_array(flags)(context, builder, given[0]).data, [given[1]])
        vector = ir.VectorType(ir.IntType(8), 64)
        loaded = builder.load(builder.bitcast(first, vector.as_pointer()), align=1)
        return builder.bitcast(builder.icmp_unsigned("!=", loaded, vector(None)), ir.IntType(64))

    return types.uint64(flags, types.int64), generate


@step
def list_flagged(flags: np.ndarray, start: int, end: int, places: np.ndarray, found: int) -> int:
    """Write the places from `start` to `end` whose flag is set to `places[found:]`; give the new `found`.

    `flags` is `scratch` of bytes, the first being that of `start`.
    """
    at = np.uint64(found)
    for first in range(start, end, 64):
        mask = _gather_flags(flags, first - start)
        if end - first < 64:
            mask &= (np.uint64(1) << np.uint64(end - first)) - np.uint64(1)
        while mask:
            places[at] = first + _lowest_bit(mask)
            at += np.uint64(1)
            mask &= mask - np.uint64(1)
    return np.int64(at)  # type: ignore[return-value]
