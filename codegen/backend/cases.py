"""A node with cases: its usual sum, and then, in a branch that is seldom taken, the others."""

from collections.abc import Sequence
from dataclasses import replace

from ..graph import Case, Condition, Node, Term
from .form import Assign, If, Op, Statement, cast, infix, macro, name, number, word
from .select import Selector
from .sums import Read, SumWriter, value_type

_REMARKS = {
    "held": "the integral stands still",
    "full": "the integral's word is full",
    "limit": "the integral comes back to the limit",
    "held back": "the memory is fed no more than this",
    "restart": "the error has turned, so the memory starts again",
}


def _holds(select: Selector, test: Condition, read: Read) -> Op:
    x, ends = read(Term(test.source, test.delay, 1)), list[Op]()
    for side, limit in ((1, test.low), (-1, test.high)):
        if limit is not None and x.bits > 32:
            above = select.call("above64", *(x.value, select.long_constant(limit - side))[::side])
            ends.append(infix(above, "!=", 0))
        elif limit is not None:
            ends.append(infix(x.value, ">" if side > 0 else "<", limit - side, "add"))
    return _all(ends)


def _all(tests: Sequence[Op]) -> Op:
    return infix(_all(tests[:-1]), "&&", tests[-1]) if len(tests) > 1 else tests[0]


def _any(select: Selector, tests: Sequence[Condition], read: Read) -> Op:
    """The two sides of a range take one comparison."""
    first, *others = sorted(tests, key=lambda test: test.low is None)
    x = read(Term(first.source, first.delay, 1))
    if len(others) == 1 and x.bits <= 32 and replace(first, low=None, high=others[0].high) == others[0]:
        low, high = (others[0].high or 0) + 1, (first.low or 0) - 1
        if (low, high) == (-32768, 32767) and select.target.saturation_test == "extend":
            return infix(cast("int16_t", x.value), "!=", x.value, "add", "add")
        moved = infix(select.unsigned(x.value), "-" if low > 0 else "+", word(abs(low)), "add")
        return infix(moved if low else select.unsigned(x.value), ">", word(high - low), "add")
    own = _holds(select, first, read)
    return infix(own, "||", _any(select, others, read)) if others else own


def _is_possible(test: Condition, read: Read) -> bool:
    """A compiler warns of a comparison that the type of its value already decides."""
    half = 1 << max(read(Term(test.source, test.delay, 1)).bits, 16) - 1
    return (test.low is None or test.low < half) and (test.high is None or test.high >= -half)


def _assignment(select: Selector, node: Node, case: Case, read: Read) -> list[Assign]:
    remark, (only, *more) = _REMARKS.get(case.label, ""), case.terms or (None,)
    if node.shift or node.clamp or more or (only and (case.bias or only != Term(only.source, only.delay, 1))):
        *sums, value = SumWriter(select, replace(node, terms=case.terms, bias=case.bias), read).write()
        return [*sums, value._replace(type="", remark=remark)]
    constant = select.long_constant(case.bias) if node.bits > 32 else number(case.bias)
    return [Assign(name(node.name), read(only).value if only else constant, remark=remark, price=("move",))]


def with_cases(select: Selector, node: Node, usual: Sequence[Assign], read: Read) -> list[Statement]:
    """The first case that holds is the last to be assigned."""
    cases = [case for case in node.cases if all(_is_possible(test, read) for test in case.conditions)]
    if not cases:
        return list(usual)
    firsts, body = list(dict.fromkeys(case.conditions[0] for case in cases)), list[Statement]()
    if len({(case.terms, case.bias) for case in cases}) == 1 and all(
        len(case.conditions) == 1 for case in cases
    ):
        body += _assignment(select, node, cases[0], read)
    else:
        for case in reversed(cases):
            test = _all([_holds(select, each, read) for each in case.conditions])
            body.append(If(test, _assignment(select, node, case, read)))
    return [
        *usual[:-1],
        usual[-1]._replace(type=value_type(node)),
        If(macro("RARELY", _any(select, firsts, read)), body),
    ]
