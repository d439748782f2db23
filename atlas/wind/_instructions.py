"""Machine instructions that numba does not offer."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_INT = ir.IntType(32)
POWER_LANES, COPIED_BYTES = 4, 16


def _address(context: Any, builder: Any, kinds: Any, arguments: Any, kind: Any) -> Any:
    """Of ``array[index]``, the first two arguments, as a pointer to ``kind``."""
    data = context.make_array(kinds[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), kind.as_pointer())


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature.args, arguments, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        for_reading, every_cache, of_data = _INT(0), _INT(3), _INT(1)
        builder.call(function, [address, for_reading, every_cache, of_data])

    return types.void(array, index), generate


def _add_powers(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), POWER_LANES)
        address = _address(context, builder, signature.args, arguments, vector)
        ones, flags = vector([1.0] * POWER_LANES), ir.VectorType(ir.IntType(1), POWER_LANES)
        alone = builder.insert_element(ones, arguments[2], _INT(0))
        x = builder.shuffle_vector(alone, alone, ir.VectorType(_INT, POWER_LANES)([0] * 4))
        powers = builder.select(flags([1, 1, 1, 0]), x, ones)
        for lanes in ([0, 1, 1, 0], [0, 0, 1, 0]):
            powers = builder.select(flags(lanes), builder.fmul(powers, x), powers)
        builder.store(builder.fadd(builder.load(address, align=8), powers), address, align=8)

    return types.void(array, index, types.float64), generate


def _copy_bytes(typing_context: Any, source: Any, start: Any, target: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.IntType(8), COPIED_BYTES)
        origin = _address(context, builder, signature.args, arguments, vector)
        address = _address(context, builder, signature.args[2:], arguments[2:], vector)
        builder.store(builder.load(origin, align=1), address, align=1)

    return types.void(source, start, target, at), generate


copy_bytes: Any = intrinsic(_copy_bytes)
"""``copy_bytes(source, start, target, at)`` copies ``COPIED_BYTES``, and checks no bounds."""

prefetch: Any = intrinsic(_prefetch)
"""``prefetch(array, index)`` asks for an element ahead of its use. Past the end it is harmless."""

add_powers: Any = intrinsic(_add_powers)
"""``add_powers(array, index, x)`` adds x, x^2, x^3 and 1 to four float64 at one stroke."""
