"""A route as a whole program: a function for each leg, and public ones that return their count of outputs."""

from dataclasses import dataclass
from functools import cached_property
from itertools import count

from ..clocks import samples_given
from ..graph import PDM_BITS
from .form import (
    Assign,
    Function,
    If,
    Kernel,
    Loop,
    Op,
    Optimised,
    Statement,
    address,
    call,
    cast,
    counted,
    do,
    element,
    infix,
    let,
    member,
    name,
    number,
    sample_type,
    word,
)
from .lines import stored
from .program import Program
from .route import Leg, Route
from .sweep_code import pointer, sweep_body

_S, _IN, _OUT, _N, _C, _X, _MADE = map(name, ("s", "in", "out", "n", "c", "x", "made"))
_CHANNEL = "@channel *", "s"


def _times(value: Op, factor: int) -> Op:
    return infix(value, "*", word(factor)) if factor > 1 else value


def _quotient(divisor: int, most: int) -> Op:
    """n / divisor for any n up to `most`, with no division: a small core would call a library for one."""
    if not divisor & divisor - 1:
        return infix(_N, ">>", divisor.bit_length() - 1) if divisor > 1 else _N
    # The reciprocal is rounded up by so little that the excess never reaches the next whole number.
    shift = next(k for k in count() if (-(1 << k) % divisor) * most < 1 << k)
    return cast(
        "size_t", infix(infix(cast("uint32_t", _N), "*", word(-(-(1 << shift) // divisor))), ">>", shift)
    )


_LEVEL = Function(
    "level",
    (("uint32_t", "byte"),),
    [
        let("int32_t", "sum", number(-PDM_BITS)),
        counted(
            "k",
            PDM_BITS,
            [
                Assign(
                    name("sum"),
                    cast(
                        "int32_t",
                        infix(infix(infix(name("byte"), ">>", name("k")), "&", word(1)), "*", word(2)),
                    ),
                    "+=",
                )
            ],
        ),
    ],
    name("sum"),
    "int32_t",
    "The sum of a byte's eight samples, each +1 or -1.",
)


@dataclass(frozen=True)
class RouteProgram(Program):
    schedule: Route

    def _level(self, kernel: Kernel | None, x: Op) -> Op:
        """The stage that reads PDM gets the byte itself."""
        return call(_LEVEL, x) if self.realization.is_pdm and kernel is not self.schedule.kernels[0] else x

    def _number(self, position: int) -> str:
        return str(position + 1) * (len(self.schedule.legs) > 1)

    @cached_property
    def _inners(self) -> list[Function]:
        """For each leg, what takes one input."""
        return [
            leg.pace.step
            if leg.pace
            else self._through(f"part{k + 1}", leg.demand.segments, "One sample through this part.")
            for k, leg in enumerate(self.schedule.legs)
        ]

    @property
    def work(self) -> list[Function]:
        return self._inners

    @cached_property
    def _singles(self) -> list[Function]:
        singles = []
        for position, (leg, inner) in enumerate(zip(self.schedule.legs, self._inners, strict=True)):
            value = self._apply(inner, [_X, _OUT])
            body: list[Statement] = [do(cast("void", _S))] * (not leg.demand.fields)
            body += [] if leg.pace else [Assign(name("*out"), stored(leg.sink.bits, value))]
            parameters = _CHANNEL, ("int32_t", "x"), (pointer(leg.sink), "out")
            says = "One input. The result is the count of outputs."
            title, result = f"single{self._number(position)}", value if leg.pace else word(1)
            singles.append(Function(title, parameters, body, result, "size_t", says, "called"))
        return singles

    def _swept(self, leg: Leg, position: int, most: int) -> If:
        sweep, pace, inner = leg.sweep, leg.pace, self._inners[position]
        assert sweep is not None

        def sample(_: int, x: Op, top: int) -> Op:
            function = sweep.segments[0].function if pace else inner
            return self._apply(function, [x, _OUT], words=address(name("local"), 0), top=int(top))

        parameters = (
            _CHANNEL,
            (pointer(leg.source, "const "), "in"),
            (pointer(leg.sink), "out"),
            ("size_t", "n"),
        )
        says = f"n groups of {pace.takes} in and {pace.gives} out" if pace else "n samples"
        says += f", {sweep.frames} in each turn. n is a multiple of that, and not 0."
        body = sweep_body(sweep, sample, self._number(position), self._words)
        function = Function(f"sweep{self._number(position)}", parameters, body, remark=says, linkage="apart")
        turns, gives = name("turns"), sweep.frames * (pace.gives if pace else 1)
        place = address(_OUT, _times(_MADE, leg.sink.stride))
        return If(
            infix(_N, ">=", word(leg.span)),
            [
                let(
                    "const size_t",
                    "turns",
                    _quotient(leg.span, most),
                    f"n / {leg.span}" * bool(leg.span & leg.span - 1),
                ),
                do(call(function, _S, _IN, place, _times(turns, sweep.frames))),
                Assign(_IN, _times(turns, leg.span * leg.source.stride), "+="),
                Assign(_N, _times(turns, leg.span), "-="),
                Assign(_MADE, _times(turns, gives), "+="),
            ],
        )

    def _leg(self, leg: Leg, position: int, most: int) -> Function:
        def stepping(test: Op, step: Function) -> Loop:
            value = self._apply(step, [name("*in"), address(_OUT, _times(_MADE, leg.sink.stride))])
            body = [Assign(_MADE, value, "+="), Assign(_IN, number(leg.source.stride), "+=")]
            return Loop(None, test, Assign(_N, None, "--"), body)

        left, single = infix(_N, "!=", word(0)), self._singles[position]
        body: list[Statement] = [
            let("size_t", "made", word(0)),
            *[do(cast("void", _S))] * (not leg.demand.fields),
        ]
        if leg.sweep:
            counter = leg.pace.counter if leg.pace else ""
            aligning = [stepping(infix(left, "&&", infix(member(counter), "!=", word(0))), single)] * bool(
                counter
            )
            body.append(Optimised([*aligning, self._swept(leg, position, most)]))
        body.append(stepping(left, self._inners[position] if leg.inlines_step else single))
        parameters = (
            _CHANNEL,
            (pointer(leg.source, "const "), "in"),
            (pointer(leg.sink), "out"),
            ("size_t", "n"),
        )
        says = (
            f"Up to {most} inputs{' of one channel' * (self.channels > 1)}. The "
            "result is the count of outputs."
        )
        return Function(f"leg{self._number(position)}", parameters, body, _MADE, "size_t", says, "called")

    def _onwards(self, position: int) -> Function:
        """One input through this leg and all that follow."""
        leg, single = self.schedule.legs[position], self._singles[position]
        if leg is self.schedule.legs[-1]:
            return single
        between, k, sink = name("between"), name("k"), self.schedule.sink
        rest = call(
            self._onwards(position + 1), _S, element(between, k), address(_OUT, _times(_MADE, sink.stride))
        )
        body: list[Statement] = [
            let(leg.sink.type, "between", length=samples_given([leg.change], 1)),
            let("const size_t", "count", call(single, _S, _X, between)),
            let("size_t", "made", word(0)),
            Loop(
                let("size_t", "k", word(0)),
                infix(k, "<", name("count")),
                Assign(k, None, "++"),
                [Assign(_MADE, rest, "+=")],
            ),
        ]
        parameters = _CHANNEL, ("int32_t", "x"), (pointer(sink), "out")
        return Function(
            f"onwards{position + 1}", parameters, body, _MADE, "size_t", "One input, from here to the output."
        )

    def _step(self, title: str, second: bool) -> Function:
        first, state = self._onwards(0), ("@state *", "s")
        if self.channels == 1:
            parameters = state, (sample_type(self.realization.sample_bits), "x"), self._buffers[1]
            return Function(title, parameters, [], call(first, _S, _X, _OUT), "size_t", linkage="one_copy")
        one = Assign(_MADE, call(first, self._channel(_C), element(_IN, _C), address(_OUT, _C)))
        body: list[Statement] = [let("size_t", "made", word(0)), *self._each_channel([one])]
        return Function(title, (state, *self._buffers), body, _MADE, "size_t", linkage="one_copy")

    def _processing(self, step: Function) -> Function:
        parameters = ("@state *", "s"), *self._buffers, ("size_t", "n")
        loop = self._in_chunks() if self.schedule.longest_chunk else self._by_steps(step)
        return Function(
            "process", parameters, [let("size_t", "made", word(0)), loop], _MADE, "size_t", linkage="public"
        )

    def _by_steps(self, step: Function) -> Loop:
        given = call(
            step, _S, _IN if self.channels > 1 else name("*in"), address(_OUT, _times(_MADE, self.channels))
        )
        body = [Assign(_MADE, given, "+="), Assign(_IN, number(self.channels), "+=")]
        return Loop(None, infix(_N, "!=", word(0)), Assign(_N, None, "--"), body)

    def _in_chunks(self) -> Loop:
        route, taken, given, apart = self.schedule, name("taken"), name("given"), self.channels > 1
        buffers, calls, most = list[Statement](), list[Statement](), route.longest_chunk
        source, n = address(_IN, _C) if apart else _IN, taken
        for position, leg in enumerate(route.legs):
            function, most = self._leg(leg, position, most), samples_given([leg.change], most)
            place = _times(_MADE, self.channels)
            sink = address(_OUT, infix(place, "+", _C) if apart else place)
            if leg is not route.legs[-1]:
                sink = name(f"after{position + 1}")
                buffers.append(let(leg.sink.type, f"after{position + 1}", length=most))
            calls.append(Assign(given, call(function, self._channel(_C), source, sink, n)))
            source, n = sink, given
        chunk = word(route.longest_chunk)
        each_chunk: list[Statement] = [
            *buffers,
            let("const size_t", "taken", Op("choose", (infix(_N, "<", chunk), _N, chunk))),
            let("size_t", "given", word(0)),
            *self._each_channel(calls),
            Assign(_IN, _times(taken, self.channels), "+="),
            Assign(_N, taken, "-="),
            Assign(_MADE, given, "+="),
        ]
        return Loop(None, infix(_N, "!=", word(0)), None, each_chunk)
