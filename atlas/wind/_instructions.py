"""Machine instructions that numba does not offer."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_INT = ir.IntType(32)
LANES, COPIED_BYTES = 4, 16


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


def _add_powers(typing_context: Any, array: Any, indexes: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), LANES)

        def mixed(one: Any, other: Any, *lanes: int) -> Any:
            return builder.shuffle_vector(one, other, ir.VectorType(_INT, LANES)(list(lanes)))

        x = ones = vector([1.0] * LANES)
        for lane in range(LANES):
            x = builder.insert_element(x, builder.extract_value(arguments[2], lane), _INT(lane))
        square = builder.fmul(x, x)
        cube = builder.fmul(square, x)
        for lane in range(LANES):
            pairs, half = (lane % 2, lane % 2 + 4, lane % 2 + 2, lane % 2 + 6), lane // 2 * 2
            low, high = mixed(x, square, *pairs), mixed(cube, ones, *pairs)
            powers = mixed(low, high, half, half + 1, half + 4, half + 5)
            place = arguments[0], builder.extract_value(arguments[1], lane)
            address = _address(context, builder, signature.args, place, vector)
            builder.store(builder.fadd(builder.load(address, align=8), powers), address, align=8)

    return types.void(array, indexes, types.UniTuple(types.float64, LANES)), generate


def _copy_bytes(typing_context: Any, source: Any, start: Any, target: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.IntType(8), COPIED_BYTES)
        origin = _address(context, builder, signature.args, arguments, vector)
        address = _address(context, builder, signature.args[2:], arguments[2:], vector)
        builder.store(builder.load(origin, align=1), address, align=1)

    return types.void(source, start, target, at), generate


def _choose(typing_context: Any, condition: Any, value: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    return types.float64(types.boolean, types.float64, types.float64), generate


choose: Any = intrinsic(_choose)
"""``choose(condition, value, otherwise)``. An ``if`` may become a masked store, which is slow."""

copy_bytes: Any = intrinsic(_copy_bytes)
"""``copy_bytes(source, start, target, at)`` copies ``COPIED_BYTES``, and checks no bounds."""

prefetch: Any = intrinsic(_prefetch)
"""``prefetch(array, index)`` asks for an element ahead of its use. Past the end it is harmless."""

add_powers: Any = intrinsic(_add_powers)
"""``add_powers(array, indexes, values)`` adds x, x^2, x^3 and 1 from each of four indexes on."""
