"""From the formulas of a part's parameters to the integers of its setter."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from ..analysis.response import Floats
from ..design.formulas import Formula, Values
from ..graph import Lookup, Node, Setting, Term, Tuning
from ..structures.sized import binary_point, constant_term, shifted
from ..target import Target
from .lookups import Curve, fitted_lookup

# Where a curve passes through 0, its errors are held against this part of its largest value.
_LEAST_SHARE = 0.05
_UNSEEN_PEAK = 1.02


def _is_tabled(formula: Formula) -> bool:
    """Whatever bends with one setting alone is a column of that setting's table."""
    parts = list(formula.parts())
    bends = any(p.kind == "curve" or (p.kind == "product" and all(a.settings for a in p.args)) for p in parts)
    return (
        len(formula.settings) == 1
        and bends
        and not formula.is_computed
        and all(part.kind != "parameter" for part in parts)
    )


def _looked_up(formula: Formula) -> Iterator[Formula]:
    """Its parts that come from a table."""
    if not _is_tabled(formula):
        for arg in formula.args:
            yield from _looked_up(arg)
    if _is_tabled(formula) or formula.kind == "curve":
        yield formula


@dataclass(frozen=True)
class SetterTask:
    settings: Sequence[Setting]
    parameters: Sequence[Formula]
    values: Values
    """Settings all over their ranges, with the corners first."""
    target: Target
    for_size: bool
    dc_errors: tuple[float, float]
    """How far a gain at DC may be out: in all, or else for each unit of it."""
    _tables: dict[tuple[Formula | str, float], Lookup | None] = field(default_factory=dict)

    def point(self, formula: Formula, bits: int = 32) -> int:
        """A sum must also hold its constant."""
        constants = [abs(arg.number) for arg in formula.args if formula.kind == "sum"]
        return min(
            binary_point(max([np.abs(formula.at(self.values)).max() * _UNSEEN_PEAK, *constants]), bits), 60
        )

    def _curve(self, column: Formula, tolerance: float) -> Curve:
        seen, scale = column.at(self.values), 2.0 ** self.point(column)
        floor = _LEAST_SHARE * np.abs(seen).max() * (seen.min() <= 0 <= seen.max())

        def curve(argument: Floats) -> tuple[Floats, Floats]:
            if _is_tabled(column):
                value = column.at(dict.fromkeys(column.settings, argument))
            else:
                assert column.function is not None
                value = column.function(argument * 2.0 ** -self.point(column.args[0]))
            near = (
                np.abs(value)
                if column.limit is None
                else np.minimum(np.abs(value), np.abs(column.limit - value))
            )
            allowed = tolerance * np.maximum(near, floor)
            if column.sets_dc:
                allowed = np.minimum(
                    allowed, np.maximum(self.dc_errors[0], self.dc_errors[1] * np.abs(value)) / 2
                )
            return value * scale, allowed * scale

        return curve

    def table(self, argument: Formula | str, columns: Sequence[Formula], tolerance: float) -> Lookup | None:
        if (argument, tolerance) not in self._tables:
            if isinstance(argument, str):
                low, high = next((each.low, each.high) for each in self.settings if each.name == argument)
            else:  # An end that is not at a corner may lie a little past those that were seen.
                seen, corners = (
                    argument.at(self.values) * 2.0 ** self.point(argument),
                    1 << len(self.settings),
                )
                low = math.floor(seen.min() / (_UNSEEN_PEAK if seen.argmin() >= corners else 1))
                high = math.ceil(seen.max() * (_UNSEEN_PEAK if seen.argmax() >= corners else 1))
            curves = [self._curve(column, tolerance) for column in columns]
            self._tables[argument, tolerance] = fitted_lookup(curves, low, high, self.target, self.for_size)
        return self._tables[argument, tolerance]


class _NoTable(Exception):
    pass


class _SetterBuilder:
    def __init__(
        self, task: SetterTask, tolerance: float, points: Mapping[str, int], short: Collection[Formula]
    ) -> None:
        self._task, self._tolerance, self._points, self._short = task, tolerance, points, short
        self.nodes = [Node(each.key, 0, 32) for each in task.settings]
        self.lookups, self._made = list[Lookup](), dict[Formula, int]()
        self._columns: dict[Formula | str, dict[Formula, None]] = {}
        for column in (each for parameter in task.parameters for each in _looked_up(parameter)):
            self._columns.setdefault(self._argument(column), {})[column] = None

    @staticmethod
    def _argument(column: Formula) -> Formula | str:
        return min(column.settings) if _is_tabled(column) else column.args[0]

    def _setting(self, name: str) -> int:
        return [each.name for each in self._task.settings].index(name)

    def _add(self, formula: Formula, node: Node) -> None:
        taken, stem = {each.name for each in self.nodes}, formula.name or "value"
        name = next(
            each for each in (f"{stem}_{k}" if k > 1 else stem for k in count(1)) if each not in taken
        )
        self._made[formula] = len(self.nodes)
        self.nodes.append(replace(node, name=name))

    def _look_up(self, argument: Formula | str) -> None:
        columns = list(self._columns[argument])
        source = self._setting(argument) if isinstance(argument, str) else self.node(argument)
        if not (table := self._task.table(argument, columns, self._tolerance)):
            raise _NoTable
        self.lookups.append(replace(table, argument=source, first=len(self.nodes)))
        for column in columns:
            self._add(column, Node("", self._task.point(column), 32))

    def _terms(
        self, formula: Formula, factor: float, point: int, is_whole: bool = False
    ) -> tuple[list[Term], float]:
        """Those of the formula times `factor`, and its constant. A part with a name has a node of its own."""
        opened = is_whole or not (formula.name or _is_tabled(formula))
        if opened and formula.kind == "number":
            return [], formula.number * factor
        if opened and formula.kind == "sum":
            (first, a), (second, b) = (self._terms(arg, factor, point) for arg in formula.args)
            return first + second, a + b
        if opened and formula.kind == "product" and formula.args[1].kind == "number":
            return self._terms(formula.args[0], factor * formula.args[1].number, point)
        mantissa, exponent = math.frexp(factor)
        if opened and formula.kind == "product" and abs(mantissa) == 0.5:
            source, by = map(self.node, formula.args)
            right = self.nodes[source].fraction_bits + self.nodes[by].fraction_bits - point - exponent + 1
            return [replace(shifted(source, 0, round(2 * mantissa), right), by=by)], 0.0
        source = self.node(formula)
        return constant_term(source, factor, self.nodes[source].fraction_bits - point, 0.0), 0.0

    def _parameter(self, formula: Formula) -> Node:
        fine, bits = self.node(formula.args[0]), 16 if formula in self._short else 32
        point = min(self._task.point(formula, bits), self._points.get(formula.name, 60))
        dropped = self.nodes[fine].fraction_bits - point
        if not 4 < dropped < 24:
            return Node("", point, bits, (shifted(fine, 0, 1, dropped),), is_parameter=True)
        return Node("", point, bits, (Term(fine, 0, 1),), 32, 1 << dropped - 1, dropped, is_parameter=True)

    def node(self, formula: Formula) -> int:
        if formula.kind == "setting":
            return self._setting(formula.name)
        if formula in self._made:
            pass
        elif formula.kind == "parameter":
            self._add(formula, self._parameter(formula))
        elif _is_tabled(formula) or formula.kind == "curve":
            self._look_up(self._argument(formula))
        else:
            point = self._task.point(formula)
            terms, constant = self._terms(formula, 1.0, point, True)
            self._add(formula, Node("", point, 32, tuple(terms), bias=round(constant * 2.0**point)))
        return self._made[formula]


def compiled_setter(
    task: SetterTask, tolerance: float, points: Mapping[str, int], short: Collection[Formula] = ()
) -> Tuning | None:
    """Each table errs by at most `tolerance` times its value. `points` limits the fraction bits of some
    parameters, and those that are `short` have 16 bits. None if no table is long enough."""
    builder = _SetterBuilder(task, tolerance, points, short)
    try:
        for parameter in task.parameters:
            builder.node(parameter)
    except _NoTable:
        return None
    return Tuning(tuple(task.settings), tuple(builder.nodes), tuple(builder.lookups))
