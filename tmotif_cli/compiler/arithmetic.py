"""The arithmetic of compiled kernels, on Python's numbers. An `int` is a signed integer of 64 bits."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

_ALL_BITS, _SIGN = (1 << 64) - 1, 1 << 63


class Unsigned(int):
    """An unsigned integer of 64 bits. With a signed one it gives a signed result, except when it is shifted."""


def signed(number: int) -> int:
    return ((number + _SIGN) & _ALL_BITS) - _SIGN


def cast(kind: Any, number: Any) -> Any:
    """The number as one of numpy's types holds it."""
    if kind is np.uint64:
        return Unsigned(int(number) & _ALL_BITS)
    if issubclass(kind, np.integer):
        return np.int64(signed(int(number))).astype(kind).item()
    return kind(number).item()


def _wrapping(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def apply(left: Any, right: Any) -> Any:
        result = operation(left, right)
        if type(result) is not int:
            return result
        if type(left) is type(right) is Unsigned:
            return Unsigned(result & _ALL_BITS)
        return result if -_SIGN <= result < _SIGN else signed(result)

    return apply


def _shifting(operation: Callable[[int, int], int]) -> Callable[[int, int], int]:
    def apply(number: int, bits: int) -> int:
        result = operation(number, bits & 63)
        return Unsigned(result & _ALL_BITS) if type(number) is Unsigned else signed(result)

    return apply


def _never_raising(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Dividing by zero gives 0 for integers, and an infinity or NaN for floats."""

    def apply(left: Any, right: Any) -> Any:
        try:
            return operation(left, right)
        except ArithmeticError:
            with np.errstate(all="ignore"):
                return operation(np.array(left), right).item()

    return _wrapping(apply)


_subtract, _flip = _wrapping(operator.sub), _wrapping(operator.xor)


def _negative(number: Any) -> Any:
    return -number if type(number) is float else _subtract(type(number)(0), number)


def _inverse(number: Any) -> Any:
    return not number if type(number) is bool else _flip(number, Unsigned(_ALL_BITS))


OPERATORS: dict[str, Callable[..., Any]] = {
    "_Add_": _wrapping(operator.add),
    "_Sub_": _subtract,
    "_Mult_": _wrapping(operator.mul),
    "_Div_": _never_raising(lambda left, right: 1.0 * left / right),
    "_FloorDiv_": _never_raising(operator.floordiv),
    "_Mod_": _never_raising(operator.mod),
    "_Pow_": _never_raising(operator.pow),
    "_BitAnd_": _wrapping(operator.and_),
    "_BitOr_": _wrapping(operator.or_),
    "_BitXor_": _flip,
    "_LShift_": _shifting(operator.lshift),
    "_RShift_": _shifting(operator.rshift),
    "_USub_": _negative,
    "_Invert_": _inverse,
}
"""By the names that `ast` gives them."""
