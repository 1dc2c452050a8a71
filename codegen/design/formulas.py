"""A coefficient as a real function of a part's settings. The setter is compiled from it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..dsp.arguments import Floats
from ..graph import Setting

Values = Mapping[str, Floats]
"""For each setting's name, its counts at each of the settings that are tried."""


@dataclass(frozen=True, eq=False)
class Formula:
    """`kind` is "number", "setting", "sum", "product", "curve" (a function of one argument) or "parameter".

    A parameter is its argument, rounded to the word in which the filter takes it.
    """

    kind: str
    args: tuple["Formula", ...] = ()
    number: float = 0.0
    name: str = ""
    function: Callable[[Floats], Floats] | None = None
    limit: float | None = None
    """A value that it nears. Its distance from that needs as many digits as its distance from 0."""
    is_computed: bool = False
    """Whether it is to be computed from its arguments, even where a table could hold it."""
    sets_dc: bool = False
    """Whether it is a gain at DC, which promise 4 holds more closely than promise 1 would."""

    def __add__(self, other: "Formula | float") -> "Formula":
        other = as_formula(other)
        if self.kind == other.kind == "number":
            return as_formula(self.number + other.number)
        return other if self.is_zero else self if other.is_zero else Formula("sum", (self, other))

    def __mul__(self, other: "Formula | float") -> "Formula":
        other = as_formula(other)
        if self.kind == other.kind == "number" or self.is_zero or other.is_zero:
            return as_formula(self.number * other.number)
        if other.kind == "number" or self.kind == "number":
            value, factor = (self, other) if other.kind == "number" else (other, self)
            return value if factor.number == 1 else Formula("product", (value, factor))
        return Formula("product", (self, other))

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: "Formula | float") -> "Formula":
        return self + as_formula(other) * -1

    def __rsub__(self, other: float) -> "Formula":
        return self * -1 + other

    @property
    def is_zero(self) -> bool:
        return self.kind == "number" and not self.number

    def curve(self, function: Callable[[Floats], Floats], limit: float | None = None) -> "Formula":
        """A curve of a curve is one curve, and so needs one table."""
        if self.kind == "number":
            return as_formula(float(function(np.array(self.number))))
        if inner := self.function:
            return self.args[0].curve(lambda x: function(inner(x)), limit)
        return Formula("curve", (self,), function=function, limit=limit)

    def called(self, name: str, limit: float | None = None, sets_dc: bool = False) -> "Formula":
        return (
            self
            if self.kind == "setting"
            else replace(self, name=name, limit=limit or self.limit, sets_dc=sets_dc)
        )

    def as_parameter(self, name: str) -> "Formula":
        return Formula("parameter", (self,), name=name)

    def parts(self) -> Iterator["Formula"]:
        """Itself, after all that it is made of."""
        for arg in self.args:
            yield from arg.parts()
        yield self

    @cached_property
    def settings(self) -> frozenset[str]:
        return frozenset(part.name for part in self.parts() if part.kind == "setting")

    def at(self, values: Values, nudges: Mapping["Formula", float] = {}) -> Floats:
        """`nudges` are added to some of its parts, to show what their rounding would do."""
        args = [arg.at(values, nudges) for arg in self.args]
        if self.kind == "setting":
            value = values[self.name]
        elif self.kind == "number":
            value = np.full(np.shape(next(iter(values.values()), 0.0)), self.number)
        elif self.function:
            value = self.function(args[0])
        else:
            value = args[0] * args[1] if self.kind == "product" else sum(args[1:], args[0])
        return value + nudges[self] if self in nudges else value


def as_formula(value: Formula | float) -> Formula:
    return value if isinstance(value, Formula) else Formula("number", number=float(value))


def setting_formula(setting: Setting) -> Formula:
    """Its value in the key's own unit."""
    return Formula("setting", name=setting.name) * setting.unit
