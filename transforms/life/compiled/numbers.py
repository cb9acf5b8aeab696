"""Teaches Numba the two wide types of number: floats side by side, and jets of them.

Numba would not vectorise loops as short as eight scenarios, so each operation is stated as a vector instruction.
Nothing is reordered or fused: a scenario that moves nothing gives a delta of exactly 0.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

from almflow.transforms.life import compiled
from almflow.transforms.rates.jet import Jet

_VECTOR = ir.VectorType(ir.DoubleType(), compiled.LANES)


class _Wide(types.Type):
    def __init__(self, parts: int) -> None:
        self.parts, self.layout = parts, ir.ArrayType(_VECTOR, parts)
        super().__init__(f"Wide{parts}")

    def unify(self, context: Any, other: Any) -> _Wide | None:
        """A variable may start as a float, such as a sum at 0."""
        return self if isinstance(other, types.Float) else None


class _Runs(types.Array):
    """What ``in_runs`` gives. Its rows overlap, but each lies in one piece."""

    def __init__(self, ndim: int) -> None:
        super().__init__(types.float64, ndim, "A", name=f"Runs{ndim}")


register_model(_Runs)(models.ArrayModel)
_SIDE_BY_SIDE, _JETS = _Wide(1), _Wide(4)
_BY_AXES_LEFT = (types.float64, _SIDE_BY_SIDE, _JETS)
register_model(_Wide)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.layout))


@dataclass(frozen=True)
class _Vector:
    """Floats side by side, whose arithmetic writes instructions. So ``Jet`` supplies the rules of differentiation."""

    builder: Any
    value: Any

    def _with(self, instruction: str, other: _Vector) -> _Vector:
        # The flags let a product with a known 0, such as a line's second derivative, be left out.
        return _Vector(self.builder, getattr(self.builder, instruction)(self.value, other.value, flags=("nnan", "nsz")))

    def __add__(self, other: _Vector) -> _Vector:
        return self._with("fadd", other)

    def __sub__(self, other: _Vector) -> _Vector:
        return self._with("fsub", other)

    def __mul__(self, other: _Vector) -> _Vector:
        return self._with("fmul", other)

    def __truediv__(self, other: _Vector) -> _Vector:
        return self._with("fdiv", other)

    def __rmul__(self, factor: float) -> _Vector:
        return self * _constant(self.builder, factor)

    def unless(self, comparison: str, bound: _Vector) -> _Vector:
        beyond = self.builder.fcmp_ordered(comparison, self.value, bound.value)
        return _Vector(self.builder, self.builder.select(beyond, bound.value, self.value))


def _constant(builder: Any, value: float) -> _Vector:
    return _Vector(builder, _VECTOR([float(value)] * compiled.LANES))


def _parts(context: Any, builder: Any, value: Any, kind: Any, count: int) -> list[Any]:
    """A number as so many vectors. A float is the same in every lane, and has no derivatives."""
    if isinstance(kind, _Wide):
        return [_Vector(builder, builder.extract_value(value, part)) for part in range(kind.parts)]
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0))
    everywhere = ir.VectorType(ir.IntType(32), compiled.LANES)(None)
    same = _Vector(builder, builder.shuffle_vector(first, first, everywhere))
    return [same] if count == 1 else [same, _constant(builder, 0), _constant(builder, 0), same]


def _joined(builder: Any, parts: list[Any]) -> Any:
    return cgutils.pack_array(builder, [part.value for part in parts])


@lower_cast(types.Float, _Wide)
def _widened(context: Any, builder: Any, source: Any, target: _Wide, value: Any) -> Any:
    return _joined(builder, _parts(context, builder, value, source, target.parts))


def _define(function: Any, result: Callable[..., Any], write: Callable[..., Any], *patterns: tuple[Any, ...]) -> None:
    """Give a function its type, from those of its arguments, and its instructions."""

    class Typing(AbstractTemplate):
        def generic(self, arguments: tuple[Any, ...], keywords: object) -> Any:
            kind = result(*arguments)
            return None if kind is None else kind(*map(types.unliteral, arguments))

    infer_global(function)(Typing)
    for pattern in patterns:
        lower_builtin(function, *pattern)(write)


def _arithmetic(operation: Callable[[Any, Any], Any], *functions: Any) -> None:
    def result(*operands: Any) -> Any:
        kinds = {kind for kind in operands if not isinstance(kind, types.Number)}
        return kinds.pop() if kinds in ({_SIDE_BY_SIDE}, {_JETS}) else None

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count = signature.return_type.parts
        left, right = (_parts(context, builder, *each, count) for each in zip(values, signature.args, strict=True))
        if count == 1 or operation in (operator.add, operator.sub):
            return _joined(builder, list(map(operation, left, right)))
        return _joined(builder, list(operation(Jet(*left), Jet(*right)).parts))

    for function in functions:
        _define(function, result, write, (_Wide, _Wide), (_Wide, types.Number), (types.Number, _Wide))


def _held(array: Any, index: Any) -> Any:
    return _BY_AXES_LEFT[array.ndim - len(index)]


def _place(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index = signature.args[:2]
    assert (array.layout == "C" or isinstance(array, _Runs)) and array.dtype == types.float64
    given = zip(cgutils.unpack_tuple(builder, values[1]), index, strict=True)
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    indices += [context.get_constant(types.intp, 0)] * (array.ndim - len(index))
    view = context.make_array(array)(context, builder, values[0])
    pointer = cgutils.get_item_pointer(context, builder, array, view, indices, boundscheck=context.enable_boundscheck)
    return builder.bitcast(pointer, context.get_value_type(_held(array, index)).as_pointer())


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_place(context, builder, signature, values), align=8)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    number = context.cast(builder, values[2], signature.args[2], _held(*signature.args[:2]))
    builder.store(number, _place(context, builder, signature, values), align=8)
    return context.get_dummy_value()


def _add(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, place = _held(*signature.args[:2]), _place(context, builder, signature, values)
    plus = context.get_function(operator.add, kind(kind, signature.args[2]))
    builder.store(plus(builder, (builder.load(place, align=8), values[2])), place, align=8)
    return context.get_dummy_value()


def _in_runs(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    assert signature.args[0].layout == "C"
    array = context.make_array(signature.args[0])(context, builder, values[0])
    *shape, last = cgutils.unpack_tuple(builder, array.shape)
    shape += [builder.sub(last, last.type(compiled.LANES - 1)), last.type(compiled.LANES)]
    strides = [*cgutils.unpack_tuple(builder, array.strides)[:-1], last.type(8), last.type(8)]
    runs = context.make_array(signature.return_type)(context, builder)
    context.populate_array(runs, data=array.data, shape=shape, strides=strides, itemsize=8, meminfo=None)
    return runs._getvalue()


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [_parts(context, builder, *each, 1)[0] for each in zip(values, signature.args, strict=True)]


def _clip(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    number, lowest, highest = _vectors(context, builder, signature, values)
    return _joined(builder, [number.unless("<", lowest).unless(">", highest)])


def _line(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    base, shocked = _vectors(context, builder, signature, values)
    return _joined(builder, [base, shocked - base, _constant(builder, 0), shocked])


_arithmetic(operator.add, operator.add, operator.iadd)
_arithmetic(operator.sub, operator.sub, operator.isub)
_arithmetic(operator.mul, operator.mul, operator.imul)
_arithmetic(operator.truediv, operator.truediv, operator.itruediv)
_define(compiled.load, _held, _load, (types.Array, types.BaseTuple))
_define(compiled.store, lambda *_: types.none, _store, (types.Array, types.BaseTuple, types.Any))
_define(compiled.add, lambda *_: types.none, _add, (types.Array, types.BaseTuple, types.Any))
_define(compiled.in_runs, lambda array: _Runs(array.ndim + 1), _in_runs, (types.Array,))
_define(compiled.clip, lambda *_: _SIDE_BY_SIDE, _clip, (types.Any,) * 3)
_define(compiled.line, lambda *_: _JETS, _line, (types.Any,) * 2)
