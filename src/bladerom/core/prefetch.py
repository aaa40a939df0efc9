"""Asks the processor for memory that a kernel will soon read.

A mesh's numbering may be scattered, and on a large one each element would else wait for its nodes.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def _prefetch(_typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        # For reading, into every level of the cache, as data.
        options = [cgutils.int32_t(each) for each in (0, 3, 1)]
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(function, [address, *options])

    return types.void(array, types.intp), generate


# `prefetch(array, k)`, for the k-th number of a contiguous array. It never fails, whatever k is.
prefetch: Any = _prefetch
