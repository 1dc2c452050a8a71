"""What C's objects hold, and their arithmetic.

A value that depends on the filter's input is a `Signal`: an exact fraction, which may be added to another or
scaled by a constant, and nothing else. So whatever can be computed with signals is linear.
"""

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq

from .syntax import SyntaxNode

Signal: TypeAlias = fmpq
Value = Any
"""An int, a float, a Signal, a Ref or a Record."""

_MOST_BITS = 1 << 16
_INTEGER_TYPE = re.compile(
    r"(u?)(?:int(?:_fast|_least)?|s|i|(?<=u))(8|16|32|64)(?:_t)?|q(7|15|31|63)_t", re.I
)
_BITS_OF_WORD = {"char": 8, "byte": 8, "short": 16, "fractional": 16}
_BITS_OF_WORD |= dict.fromkeys(("long", "int", "unsigned", "signed", "size_t", "bool"), 32)


class Unset(int):
    """The zero of an object that the file never gives a value. It may be a state, but not a coefficient."""


class Scaled(float):
    """A real number times 2^bits, on its way to an integer, as in a macro such as Q15(0.25)."""

    real_value: float
    bits: int


class RoundedInteger(int):
    """The integer that a `Scaled` became."""

    exact: Scaled


@dataclass(frozen=True)
class CType:
    name: str
    bits: int = 0
    """Of an integer. It is 0 for any other type."""
    is_unsigned: bool = False
    is_pointer: bool = False
    members: SyntaxNode | None = None
    """The body of a struct or class."""
    shape: tuple[int, ...] = ()
    """Of an array type. 0 is a length that its values decide."""

    @property
    def size(self) -> int:
        return self.bits // 8 or (8 if re.search("double|64|real_T", self.name) else 4)


@dataclass(eq=False, slots=True)
class Store:
    """The cells of one variable or member."""

    name: str
    type: CType
    cells: list[Value]
    seen: set[int]
    """The cells that were read."""


class Ref(NamedTuple):
    """An object within a store. As a value, it is a pointer to that object."""

    store: Store
    offset: int = 0
    shape: tuple[int, ...] = ()

    def moved(self, count: int) -> "Ref":
        return Ref(
            self.store, self.offset + (count * math.prod(self.shape) if self.shape else count), self.shape
        )


@dataclass(eq=False)
class Record:
    type: CType
    members: dict[str, Ref] = field(default_factory=dict)


def basic_type(name: str) -> CType:
    if match := _INTEGER_TYPE.fullmatch(name):
        return CType(name, int(match[2] or int(match[3]) + 1), bool(match[1]))
    words = name.split()
    if words.count("long") == 2 or name == "double":
        return CType(name, 64 * ("long" in words), "unsigned" in words)
    bits = min((_BITS_OF_WORD[word] for word in words if word in _BITS_OF_WORD), default=0)
    return CType(name, 0 if "double" in words else bits, bool({"unsigned", "size_t", "byte"} & set(words)))


def is_number(value: Value) -> bool:
    return isinstance(value, int | float)


def rounded(value: float, to_integer: Callable[[float], int]) -> int:
    if not isinstance(value, Scaled):
        return to_integer(value)
    result = RoundedInteger(to_integer(value))
    result.exact = value
    return result


def converted(value: Value, to: CType) -> Value:
    """A signal keeps its exact value: its rounding is no part of the filter."""
    if to.is_pointer or not is_number(value) or type(value) is Unset:
        return value
    if not to.bits:
        return value if isinstance(value, float) or to.name == "auto" else float(value)
    if isinstance(value, float):
        value = rounded(value, int)
    lowest = 0 if to.is_unsigned else -(1 << to.bits - 1)
    if 0 <= value - lowest < 1 << to.bits or type(value) is RoundedInteger:
        return value
    return (value - lowest) % (1 << to.bits) + lowest


def _scaled(value: float, real_value: float, bits: int) -> Scaled:
    result = Scaled(value)
    result.real_value, result.bits = real_value, bits
    return result


def negative(value: Value) -> Value:
    if isinstance(value, RoundedInteger):
        return rounded(negative(value.exact), lambda _: -int(value))
    return _scaled(-value, -value.real_value, value.bits) if isinstance(value, Scaled) else -value


def _product(left: float, right: float) -> float:
    product = left * right
    if isinstance(product, float):
        for real_value, scale in ((left, right), (right, left)):
            if 127 <= scale <= 2**63 and abs(real_value) < 64:
                bits = round(math.log2(scale))
                if 2**bits - scale in (0, 1):
                    return _scaled(product, real_value, bits)
    elif product.bit_length() > 128:
        raise OverflowError
    return product


def _quotient(left: float, right: float) -> float:
    if isinstance(left, int) and isinstance(right, int):
        return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
    return left / right


def _sum(left: float, right: float) -> float:
    if isinstance(left, Scaled) and abs(right) == 0.5:
        return _scaled(left + right, left.real_value, left.bits)
    return left + right


COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
ON_NUMBERS: dict[str, Callable[[Any, Any], Any]] = COMPARISONS | {
    "+": _sum,
    "-": lambda left, right: _sum(left, -right),
    "*": _product,
    "/": _quotient,
    "%": lambda left, right: left - right * _quotient(operator.index(left), operator.index(right)),
    "<<": lambda left, right: _product(left, 1 << min(right, 200)),
    ">>": operator.rshift,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}


@lru_cache(4096)
def _exact(number: float) -> Signal:
    return Signal(*number.as_integer_ratio())


def on_signals(symbol: str, left: Value, right: Value) -> Signal | None:
    """None if the operation is not linear. An added constant is dropped, since it changes no response."""
    if symbol in ("+", "-"):
        left, right = (side if type(side) is Signal else Signal(0) for side in (left, right))
        total: Signal = left + right if symbol == "+" else left - right
        return total
    if symbol == "*" and type(right) is Signal:
        left, right = right, left
    if type(left) is not Signal or not is_number(right) or type(right) is Unset:
        return None
    if left and left.height_bits() > _MOST_BITS:
        raise OverflowError
    if symbol in ("<<", ">>") and isinstance(right, int) and 0 <= right < 64:
        symbol, right = "*" if symbol == "<<" else "/", 1 << right
    factor = _exact(right)
    return left * factor if symbol == "*" else left / factor if symbol == "/" else None
