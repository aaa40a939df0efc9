"""A matrix product and a copy for kernels. Numba's own take seconds to compile into each that uses them."""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from bladerom.core.arrays import Floats
from bladerom.core.compiled import outlined

_SYMBOL = "bladerom_dgemm"
_INTEGER = ir.IntType(32)

binding.add_symbol(_SYMBOL, get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))


def _are_contiguous(dimensions: int, *kinds: Any) -> bool:
    wanted = types.Array(types.float64, dimensions, "C")
    return all(isinstance(kind, types.Array) and kind.copy(readonly=False) == wanted for kind in kinds)


def _arrays(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    pairs = zip(signature.args, arguments, strict=True)
    return [context.make_array(kind)(context, builder, value) for kind, value in pairs]


@intrinsic
def _transposed_times(_typing: Any, first: Any, second: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def reference(value: Any) -> Any:
            return cgutils.alloca_once_value(builder, value)

        def size(array: Any, axis: int) -> Any:
            return builder.trunc(builder.extract_value(array.shape, axis), _INTEGER)

        def stride(array: Any) -> Any:
            # BLAS refuses a zero, even for an empty matrix.
            is_empty = builder.icmp_signed("==", size(array, 1), _INTEGER(0))
            return reference(builder.select(is_empty, _INTEGER(1), size(array, 1)))

        a, b, c = _arrays(context, builder, signature, arguments)
        # BLAS reads each matrix as its transpose.
        passed = [
            *(reference(ir.IntType(8)(ord(letter))) for letter in "NT"),
            *map(reference, (size(b, 1), size(a, 1), size(a, 0), ir.DoubleType()(1))),
            *(b.data, stride(b), a.data, stride(a), reference(ir.DoubleType()(0)), c.data, stride(c)),
        ]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in passed])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, _SYMBOL), passed)
        return context.get_dummy_value()

    return (types.void(first, second, out), generate) if _are_contiguous(2, first, second, out) else None


# `transposed_times(first, second, out)`: contiguous (k, m) and (k, n) into (m, n). No shape is checked.
transposed_times: Any = _transposed_times


@intrinsic
def _copy_into(_typing: Any, source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, into = _arrays(context, builder, signature, arguments)
        cgutils.raw_memcpy(builder, into.data, values.data, into.nitems, into.itemsize)
        return context.get_dummy_value()

    return (types.void(source, target), generate) if _are_contiguous(1, source, target) else None


# `copy_into(source, target)`: fills a contiguous vector from the start of another, which is no shorter.
copy_into: Any = _copy_into


@outlined
def copy_columns(sources: tuple[Floats, ...], start: int, target: Floats) -> None:
    """Fills the target with the sources' columns from `start` on, one source below the other."""
    row = 0
    for source in sources:
        for index in range(len(source)):
            copy_into(source[index, start:], target[row + index])
        row += len(source)
