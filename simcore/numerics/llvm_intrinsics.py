"""Two operations that numba does not generate by itself, in portable LLVM.

They are inlined into cached kernels: after changing one, delete the `__pycache__` folders.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 16
NOBODY = 2**31 - 1  # the rank that every flow beats


@intrinsic
def prefetch(_: Any, records: Any, index: Any) -> Any:
    """Start loading a record. Flows come up in no order, so waiting for memory is the main cost."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, byte = ir.IntType(32), ir.IntType(8).as_pointer()
        data = context.make_array(records)(context, builder, arguments[0]).data
        shape = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [byte], shape)
        first = builder.bitcast(builder.gep(data, [arguments[1]]), byte)
        # A record may lie across two cache lines. An index out of range is harmless.
        for place in (first, builder.gep(first, [word(records.dtype.size - 1)])):
            builder.call(hint, [place, word(0), word(3), word(1)])

    return types.void(records, types.int64), generate


@intrinsic
def least_below(_: Any, values: Any, start: Any, bars: Any, bars_start: Any, width: Any) -> Any:
    """The least `values[start + i]` that is below `bars[bars_start + i]`, for i up to `width`.

    Written as vectors, since the compiler's own loop spends most of a short row in scalar code.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, index = ir.IntType(32), ir.IntType(64)
        vector = ir.VectorType(word, LANES)
        nobody = ir.Constant(vector, [NOBODY] * LANES)

        def load(argument: int) -> Any:
            array = context.make_array(values)(context, builder, arguments[argument])
            place = builder.gep(array.data, [builder.add(arguments[argument + 1], lane)])
            return builder.load(builder.bitcast(place, vector.as_pointer()), align=4)

        def least(one: Any, other: Any) -> Any:
            return builder.select(builder.icmp_signed("<", one, other), one, other)

        before, loop = builder.block, builder.append_basic_block()
        builder.branch(loop)
        builder.position_at_end(loop)
        lane, so_far = builder.phi(index), builder.phi(vector)
        ranks = load(0)
        best = least(
            so_far, builder.select(builder.icmp_signed("<", ranks, load(2)), ranks, nobody)
        )
        next_lane = builder.add(lane, index(LANES))
        for phi, first, later in ((lane, index(0), next_lane), (so_far, nobody, best)):
            phi.add_incoming(first, before)
            phi.add_incoming(later, loop)
        after = builder.append_basic_block()
        builder.cbranch(builder.icmp_signed("<", next_lane, arguments[4]), loop, after)
        builder.position_at_end(after)
        name = f"llvm.vector.reduce.smin.v{LANES}i32"
        reduce = builder.module.declare_intrinsic(name, fnty=ir.FunctionType(word, [vector]))
        return builder.zext(builder.call(reduce, [best]), index)

    return types.int64(values, types.int64, bars, types.int64, types.int64), generate
