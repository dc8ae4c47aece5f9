"""A short vector of float32 for kernels, which stays in the CPU's registers.

Numba vectorises a loop over an array, but keeps its running sums in memory. With `Lanes` a kernel
is written as for one channel and computes WIDTH of them at once. LLVM maps the type to whatever
the CPU has: AVX-512, AVX2 or NEON. Like all of numba, it checks no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 32
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_MASK = ir.VectorType(ir.IntType(1), WIDTH)
_ZEROS = ir.Constant(_VECTOR, None)


class _Lanes(types.Type):
    pass


_LANES = _Lanes("Lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _instruction(typer: Callable[..., Any]) -> Callable[..., Any]:
    """`typer` gets a context and the arguments' types, and gives a signature and its builder."""
    return intrinsic(typer)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    index = cgutils.unpack_tuple(builder, arguments[1])
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


@_instruction
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]` and the values that follow it. `index` is a tuple."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), typ=_VECTOR, align=4)

    return _LANES(array, types.UniTuple(types.intp, array.ndim)), build


@_instruction
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The inverse of `load`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, types.UniTuple(types.intp, array.ndim), _LANES), build


@_instruction
def spread(_: Any, value: Any) -> Any:
    """One value in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_ZEROS, arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _LANES(types.float32), build


@_instruction
def where(_: Any, bits: Any, chosen: Any, other: Any) -> Any:
    """Lane i from `chosen` if bit i is set, and otherwise from `other`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.bitcast(arguments[0], _MASK), *arguments[1:])

    return _LANES(types.uint32, _LANES, _LANES), build


@_instruction
def exceeds(_: Any, left: Any, right: Any) -> Any:
    """The bits of the lanes in which `left` is the greater, or either is no number."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(builder.fcmp_unordered(">", *arguments), ir.IntType(WIDTH))

    return types.uint32(_LANES, _LANES), build


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @_instruction
    def apply(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract", "nsz"])

        return _LANES(_LANES, _LANES), build

    @overload(operation)
    def _(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if left == right == _LANES else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
