"""A CIC stage as integrators at the higher rate and combs at the lower. All of them wrap.

The integrator and the comb that meet where the rate changes cancel: a decimator clears that sum after each
output, and an interpolator holds its value.
"""

from .convolution import Convolution
from .form import (
    WIDE,
    Assign,
    Comment,
    Field,
    Kernel,
    Op,
    Pace,
    Segment,
    Site,
    Statement,
    call,
    constant,
    counted,
    do,
    infix,
    let,
    macro,
    member,
    name,
    number,
    word,
)
from .groups import (
    counter,
    first_count,
    get,
    group_function,
    grouped,
    primed_by_running,
    put,
    step_function,
    when_whole,
)
from .select import Selector
from .straight import limited
from .tapped import finishing

_MOST_UNROLLED, _MOST_IN_A_TURN = 32, 8


class _Hogenauer:
    """Writes the statements, on the words that the pointer `state` leads to."""

    def __init__(self, sum: Convolution, order: int, site: Site) -> None:
        self._sum, self._site, self._select = sum, site, Selector(site.target, sum.graph)
        self._wide = sum.accumulator_bits > 32
        self._type = WIDE if self._wide else "uint32_t"
        self._finish = finishing(sum, site, self._type, sum.shift)
        self.integrators = self._fields("integrator", order - (sum.up > 1), "running sums, which wrap")
        self.combs = self._fields("comb", order - 1, "the last input of each comb")

    def _fields(self, title: str, count: int, says: str) -> list[Field]:
        size = 8 if self._wide else 4
        return [
            Field(f"{title}{k + 1}{self._site.tag}", self._type, size, says * (not k), held=True)
            for k in range(count)
        ]

    def _plus(self, a: Op, b: Op, sign: str = "+") -> Op:
        return (
            self._select.call("add64" if sign == "+" else "sub64", a, b)
            if self._wide
            else infix(a, sign, b, "add")
        )

    def _number(self, value: int) -> Op:
        return self._select.long_constant(value) if self._wide else constant(value, word(value))

    def widened(self, x: Op) -> Op:
        return self._select.call("widen", x) if self._wide else self._select.call("unsigned", x)

    def integrated(self, value: Op, state: str) -> tuple[list[Statement], Op]:
        # A compiler builds each new 64-bit sum beside the old one.
        body, copies = list[Statement](), ("move", "move") * self._wide
        for each in self.integrators:
            place = member(each.name, state)
            body += [
                Assign(place, self._plus(place, value), price=copies),
                *[do(macro("HOLD", place))] * (not self._wide),
            ]
            value = place
        return body, value

    def combed(self, value: Op, state: str) -> tuple[list[Statement], Op]:
        body: list[Statement] = [let(f"const {self._type}", "change0", value)]
        for k, each in enumerate(self.combs):
            before, place = name(f"change{k}"), member(each.name, state)
            body += [
                let(f"const {self._type}", f"change{k + 1}", self._plus(before, place, "-")),
                Assign(place, before),
            ]
        return body, name(f"change{len(self.combs)}")

    def output(self, index: int, total: Op) -> Assign:
        rounded = self._plus(total, self._number(self._sum.bias)) if self._sum.bias else total
        return put(self._site, index, call(self._finish, rounded))

    def dumped(self, state: str) -> list[Statement]:
        last = member(self.integrators[-1].name, state)
        body, total = self.combed(last, state)
        return [*body, Assign(last, self._number(0), price=("move",)), self.output(0, total)]


def comb_kernel(sum: Convolution, order: int, site: Site, looped: bool) -> Kernel:
    """With `looped`, a group takes one sample in each turn."""
    code, graph, factor, rises = _Hogenauer(sum, order, site), sum.graph, sum.up * sum.down, sum.up > 1
    fields = [*code.integrators, *code.combs]
    most = 1 if looped else factor if factor <= _MOST_UNROLLED else _MOST_IN_A_TURN
    (turns, rest), stream, pointer = (
        divmod(factor, most),
        site.sink if rises else site.source,
        name("out" if rises else "in"),
    )
    start, held = code.combed(code.widened(get(graph, site, 0)), "s")

    def fast(k: int) -> list[Statement]:
        body, total = code.integrated(held if rises else code.widened(get(graph, site, k)), "s")
        return [Comment(), *body, *([code.output(k, total)] if rises else [])]

    turn = [each for k in range(most) for each in fast(k)]
    onwards = Assign(pointer, number(most * stream.stride), "+=", price=("add",))
    body = [counted("k", turns, [*turn, onwards])] if turns > 1 else turn
    body += [each for k in range(rest) for each in fast(k)]
    says = (
        f"A CIC filter of order {order}, for {factor} samples at the higher rate. "
        "Its sums wrap, and its total fits."
    )
    group = group_function(
        "group", site, fields, [*start, *body] if rises else [*body, Comment(), *code.dumped("s")], says
    )
    if rises:
        return primed_by_running(
            graph, site, grouped(graph, site, group, {0: (group, factor)}, fields), order + 1
        )
    x = limited(graph, site, name("x")) if graph.nodes[0].clamp else name("x")
    stepping = [
        *code.integrated(code.widened(x), "words")[0],
        *when_whole(site, factor, code.dumped("words")),
    ]
    step = step_function("take_one", site, stepping, "One input.", words=True)
    pace = Pace(step, factor, 1, counter(site).name, first_count(graph))
    segment = Segment(group, (site.input,), graph.nodes[-1].name, (*fields, counter(site)), pace=pace)
    return primed_by_running(graph, site, segment, len(sum.taps) + factor)
