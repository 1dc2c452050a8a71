"""What the kernels of rate stages share: counting inputs into groups, and starting from rest or from a
level."""

from collections.abc import Mapping, Sequence

from ..clocks import ratio
from ..graph import Realization
from .form import (
    INDEX,
    Assign,
    Field,
    Function,
    If,
    Kernel,
    Op,
    Pace,
    Segment,
    Site,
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
    word,
)
from .lines import filled, stored
from .straight import limited, starting, state_parameters, steady_node, steady_values
from .sweeps import load_of

_MADE, WORDS = name("made"), name("words")


def counter(site: Site) -> Field:
    return Field(f"count{site.tag}", INDEX, 4, "the inputs so far of this group")


def first_count(graph: Realization) -> int:
    """A decimator's group ends with the input that completes an output."""
    return (graph.lead - 1) % ratio(graph)[1]


def get(graph: Realization, site: Site, index: int | Op) -> Op:
    """An input of a group, within its declared range."""
    at = index * site.source.stride if isinstance(index, int) else index
    sample = element(name("in"), at, (load_of(site.source),))
    return limited(graph, site, sample) if graph.nodes[0].clamp else sample


def put(site: Site, index: int, value: Op) -> Assign:
    return Assign(
        element(name("out"), index * site.sink.stride), stored(site.sink.bits, value), price=("store",)
    )


def group_function(
    title: str, site: Site, fields: Sequence[Field], body: list[Statement], says: str
) -> Function:
    buffers = (f"const {site.source.type} *", "in"), (f"{site.sink.type} *", "out")
    return Function(title + site.tag, (*state_parameters(fields), *buffers), body, remark=says)


def step_function(
    title: str,
    site: Site,
    body: list[Statement],
    says: str,
    made: Op = _MADE,
    words: bool = False,
    channel: bool = True,
) -> Function:
    state = *[("@channel *", "s")] * channel, *[("@words *", "words")] * words
    parameters = *state, ("int32_t", "x"), (f"{site.sink.type} *", "out")
    return Function(title + site.tag, parameters, body, made, "size_t", says)


def when_whole(site: Site, takes: int, body: list[Statement], gives: int = 1) -> list[Statement]:
    """Counts an input, and runs `body` once a group is whole."""
    count = member(counter(site).name)
    whole = [Assign(count, word(0), price=("store",)), *body, Assign(_MADE, word(gives))]
    return [
        let("size_t", "made", word(0)),
        Assign(count, word(1), "+=", price=("load", "add", "store")),
        If(infix(count, "==", word(takes), "add", "add"), whole, 1 / takes),
    ]


def grouped(
    graph: Realization,
    site: Site,
    group: Function,
    parts: Mapping[int, tuple[Function, int]],
    fields: Sequence[Field],
    rotations: tuple[int, ...] = (),
) -> Segment:
    """A segment for code that takes whole groups, whose step has single inputs wait for the rest of theirs.

    `parts` has what runs after each input of a group, on inputs that lie side by side, and its count of
    outputs.
    """
    (up, down), x, words = (
        ratio(graph),
        stored(site.source.bits, name("x")),
        any(each.held for each in fields),
    )
    arrays = [member(each.name) for each in fields if each.length]

    def run(inputs: Op, position: int = down - 1) -> Assign:
        return do(call(parts[position][0], *[WORDS] * words, *arrays, inputs, name("out")))

    if down == 1:
        body: list[Statement] = [
            let(f"const {site.source.type}", "sample", x),
            run(Op("address", (name("sample"),))),
        ]
        pace = Pace(step_function("take_one", site, body, "One input.", word(up), words, bool(arrays)), 1, up)
        return Segment(group, (site.input,), graph.nodes[-1].name, tuple(fields), rotations, pace=pace)
    waiting = Field(
        f"waiting{site.tag}", site.source.type, site.source.bits // 8, "the start of a group", down
    )
    count, place = counter(site), member(waiting.name)
    body = [
        Assign(element(place, member(count.name)), x, price=("add", "store")),
        *when_whole(site, down, [run(place)], parts[down - 1][1]),
    ]
    for position, (_, gives) in list(parts.items())[:-1]:
        test = infix(member(count.name), "==", word(position + 1), "add", "add")
        body.append(If(test, [run(place, position), Assign(_MADE, word(gives))], 1 / down))
    step = step_function(
        "take_one", site, body, "One input, which waits for the rest of its group.", words=words
    )
    pace = Pace(step, down, up, count.name, first_count(graph))
    return Segment(
        group, (site.input,), graph.nodes[-1].name, (*fields, waiting, count), rotations, pace=pace
    )


def side_by_side(site: Site) -> Site:
    """For a group that has waited in the state."""
    return site._replace(
        source=site.source._replace(stride=1), tag=site.tag + "_alone" * (site.source.stride > 1)
    )


def starting_count(segment: Segment, level: Op | None) -> list[Statement]:
    """Sets the counter; and the inputs that wait, to `level` or else to zero."""
    assert segment.pace is not None
    body: list[Statement] = []
    for each in segment.fields:
        if each.name == segment.pace.counter:
            body.append(Assign(member(each.name), word(segment.pace.start), price=("store",)))
        elif each.name.startswith("waiting"):
            value = stored(8 * each.bytes, level) if level else number(0)
            body.append(
                counted(
                    "k", each.length, [Assign(element(member(each.name), name("k")), value, price=("store",))]
                )
            )
    return body


def primed_by_running(graph: Realization, site: Site, segment: Segment, inputs: int) -> Kernel:
    """For a stage with no feedback: from rest, so many `inputs` of one level leave nothing of the rest."""
    pace, held = segment.pace, [each for each in segment.fields if each.held]
    assert pace is not None
    clearing = [
        statement
        for each in held
        for statement in filled(member(each.name, "words"), None, 8 * each.bytes, site.target)
    ]
    uses = {"s": len(held) < len(segment.fields), "words": bool(held)}
    state = tuple((type, own) for type, own in (("@channel *", "s"), ("@words *", "words")) if uses[own])
    rest = starting(
        site,
        tuple((f"volatile {type}", own) for type, own in state),
        clearing + starting_count(segment, None),
        False,
    )

    def prime() -> Function:
        steady, takes = steady_node(graph.nodes[0], graph.sample_bits), max(pace.takes, 1)
        level = name("x") if site.input == "x" else name(steady.name) if steady.terms else number(0)
        own = [name(each) for _, each in pace.step.parameters[:-2]]
        body: list[Statement] = [
            *([] if site.input == "x" else steady_values(graph, site, [steady])),
            let(site.sink.type, "unused", length=max(pace.gives, 1) * site.sink.stride),
            do(call(rest, *(name(each) for _, each in state))),
            counted(
                "k",
                -(-inputs // takes) * takes,
                [do(cast("void", call(pace.step, *own, level, address(name("unused"), 0))))],
            ),
        ]
        return Function(
            f"settle{site.number}", (*state, ("int32_t", "x")), body, remark="The state after x for ever."
        )

    return Kernel((segment,), prime, lambda: rest)
