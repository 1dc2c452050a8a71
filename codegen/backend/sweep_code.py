"""The code of a sweep. It takes n frames: a multiple of those in one turn, and not 0."""

import math
from collections.abc import Callable

from .form import (
    Assign,
    Comment,
    Function,
    Loop,
    Op,
    Statement,
    Stream,
    address,
    call,
    cast,
    do,
    element,
    infix,
    let,
    macro,
    member,
    name,
    number,
    word,
)
from .lines import stored
from .sweeps import Sweep

Through = Callable[[int, Op, int], Op]
"""Makes the call for one sample, from its channel, its value, and whether that is the top half of a word."""
_S, _IN, _OUT, _END, _LOCAL = map(name, ("s", "in", "out", "end", "local"))


def pointer(stream: Stream, qualifier: str = "") -> str:
    return f"{qualifier}{stream.type} *"


def _put(sweep: Sweep, lane: int, value: Op) -> Assign:
    return Assign(element(_OUT, lane * sweep.sink.stride), stored(sweep.sink.bits, value))


def _end(sweep: Sweep, source: Op) -> Op:
    count = sweep.source.stride * sweep.channels
    return infix(source, "+", infix(name("n"), "*", word(count)) if count > 1 else name("n"))


def _batches(sweep: Sweep, batch: Function) -> list[Statement]:
    y, reading = name("y"), pointer(sweep.source, "const ")
    onwards = (
        infix(_IN, "+", sweep.lanes * sweep.source.stride),
        infix(_OUT, "+", sweep.lanes * sweep.sink.stride),
    )
    work = [let("int32_t", "y", length=sweep.lanes), do(call(batch, _S, _IN, y))]
    store = Function(
        f"put{sweep.sink.bits}",
        ((pointer(sweep.sink), "out"), ("int32_t", "y")),
        [do(macro("HOLD", y)), _put(sweep, 0, y), do(macro("FENCE"))],
        remark="One result, stored on its own: merged stores cost more than they save.",
    )
    puts = [
        do(call(store, address(_OUT, lane * sweep.sink.stride), element(y, lane)))
        for lane in range(sweep.lanes)
    ]
    if batch.parameters[-1][1] == "out":  # It stores its results itself.
        work, puts = [do(call(batch, _S, _IN, _OUT))], []
    if not sweep.crowded:
        body: list[Statement] = [*work, *puts, Assign(_IN, onwards[0]), Assign(_OUT, onwards[1])]
        return [
            let(reading + "const", "end", _end(sweep, _IN)),
            Loop(None, infix(_IN, "!=", _END), None, body, 1, True),
        ]
    source, sink = name("source"), name("sink")
    storing = [*work, Assign(_OUT, sink), *puts] if puts else [Assign(_OUT, sink), *work, Assign(_OUT, sink)]
    body = [Assign(source, onwards[0]), *storing, Assign(sink, onwards[1])]
    return [
        Comment("volatile: these wait in memory, because the sums need every register."),
        let("@channel *const volatile", "state", _S),
        let(reading + "const volatile", "end", _end(sweep, _IN)),
        let(reading + "volatile", "source", _IN),
        let(pointer(sweep.sink) + "volatile", "sink", _OUT),
        Loop(
            None,
            infix(_IN, "!=", _END),
            None,
            [*body, Assign(_S, name("state")), Assign(_IN, source)],
            1,
            True,
        ),
    ]


def _take(sweep: Sweep, through: Through, title: str, lanes: int) -> Function:
    """The fewest samples that make whole frames and whole pairs."""
    body, source, fields = list[Statement](), sweep.source, sweep.demand.fields
    if sweep.segments[0].pace:
        body = [do(through(0, _IN, 0)), do(macro("FENCE"))]
    for lane in range(0 if body else lanes):
        odd, value = lane % 2, element(_IN, lane * source.stride)
        x, y = ([name(f"{letter}{lane - odd + k}") for k in (0, 1)] for letter in "xy")
        if source.paired and source.bits > 16:
            loads = [Assign(x[k], element(_IN, lane + k), type="int32_t") for k in (0, 1)]
            body, value = body + [*loads, do(macro("HOLD_BOTH", *x))] * (not odd), x[odd]
        elif source.paired:
            both = call(sweep.demand.target["neighbours"], address(_IN, lane))
            body, value = body + [Assign(x[0], both, type="const int32_t")] * (not odd), x[0]
        value = through(lane % sweep.channels, value, odd and source.paired)
        if sweep.sink.paired:
            stores = [do(macro("HOLD_BOTH", *y)), _put(sweep, lane - 1, y[0]), _put(sweep, lane, y[1])]
            body += [Assign(y[odd], value, type="int32_t"), *stores * odd]
        else:
            body.append(_put(sweep, lane, value))
        own = element(_LOCAL, lane % sweep.channels)
        body += [do(macro("HOLD", Op("part", (own, each.name)))) for each in fields if each.opaque]
        body += [do(macro("FENCE"))] * (odd or not sweep.sink.paired)
    used = {parameter for segment in sweep.segments for _, parameter in segment.function.parameters}
    arrays = any(each.length and (each.name in used or not sweep.segments[0].pace) for each in fields)
    state = [("@channel *", "s")] * arrays + [("@words *", "local")] * bool(sweep.demand.words)
    parameters = *state, (pointer(source, "const "), "in"), (pointer(sweep.sink), "out")
    says = (
        "One group."
        if sweep.segments[0].pace
        else f"{lanes} samples in a row."
        if lanes > 1
        else "One sample."
    )
    return Function(title, parameters, body, remark=says)


def sweep_body(sweep: Sweep, through: Through, suffix: str, words: str) -> list[Statement]:
    """`words` leads from a channel to its words."""
    if batch := sweep.segments[0].batch:
        return _batches(sweep, batch)
    source, held = _OUT if sweep.in_place else _IN, [each for each in sweep.demand.fields if each.held]
    lanes = math.lcm(sweep.channels, 1 + (sweep.source.paired or sweep.sink.paired))
    take = _take(sweep, through, f"take{suffix}", lanes)
    state = [name(parameter) for _, parameter in take.parameters[:-2]]
    streams, early = {source: sweep.source, _OUT: sweep.sink}, sweep.steps_early

    def taken(lane: int) -> Assign:
        lane -= sweep.lanes * (early and lane > 0)
        places = address(source, lane * sweep.source.stride), address(_OUT, lane * sweep.sink.stride)
        return do(call(take, *state, *places))

    first, *rest = map(taken, range(0, sweep.lanes, lanes))
    onwards = [Assign(each, number(sweep.lanes * stream.stride), "+=") for each, stream in streams.items()]
    if early:
        onwards[0] = onwards[0]._replace(remark="the first load and store take this step with them")
        onwards += [do(macro("HOLD", each)) for each in streams]
    turn: list[Statement] = [first, *onwards, *rest] if early else [first, *rest, *onwards]
    copies = [
        (
            Op("part", (element(_LOCAL, k), each.name)),
            Op("part", (element(_S, k), words + each.name))
            if sweep.channels > 1
            else member(words + each.name),
            each.is_parameter,
        )
        for k in range(sweep.channels)
        for each in held
    ]
    return [
        let(pointer(sweep.source, "const ") + "const", "end", _end(sweep, source)),
        *[let("@words", "local", None, "a copy that the compiler can keep in registers", sweep.channels)]
        * bool(held),
        *(Assign(local, kept) for local, kept, _ in copies),
        Loop(None, infix(source, "!=", _END), None, turn, 1, True),
        *(Assign(kept, local) for local, kept, is_parameter in copies if not is_parameter),
        *[do(cast("void", _S))] * (not state),
    ]
