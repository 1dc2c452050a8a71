"""Vectors that drive setters, NAME_reprime and NAME_preset."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..graph import Realization, word_range
from .tape import Api, Call, Vector

# The calls of one vector have to fit an AVR's flash, and the simulator's setter is slow.
_MOST_JUMPS = 1500


def _values(graph: Realization, count: int) -> list[Call]:
    """The ends of a range, of an int32_t and of each row of a table; values past the range, and all over
    it."""
    rng, calls, number = np.random.default_rng(count), list[Call](), 0
    for tuning in graph.tunings:
        for position, each in enumerate(tuning.settings):
            rows = [row[0] for table in tuning.lookups if table.argument == position for row in table.rows]
            marks = [mark + k for mark in (each.low, each.high, *rows) for k in (-1, 0)] + [each.high + 1]
            beyond = (each.high - each.low) >> np.arange(0, 12, 2)
            marks += [*(each.low - beyond), *(each.high + beyond)]
            spread = each.low + (each.high - each.low) ** rng.random(count // len(graph.settings) // 2)
            drawn = np.r_[word_range(32), marks, spread, rng.integers(each.low, each.high, len(spread))]
            calls += [
                Call(Api.SET, 0, setter=number, value=int(value)) for value in drawn.clip(*word_range(32))
            ]
            number += 1
    return [calls[k] for k in rng.permutation(len(calls))]


def control_vectors(graph: Realization, mixed: Sequence[Call], samples: int) -> Iterator[Vector]:
    (low, high), rng = graph.taken_range, np.random.default_rng(samples)
    sets = _values(graph, min(samples // 2, _MOST_JUMPS))[:_MOST_JUMPS]
    if sets:
        calls = tuple(call for each in sets for call in (each, Call(Api.STEP, 1)))
        yield Vector("a new setting for each sample", rng.choice([low, high], len(sets)), calls)
        # Some setters follow one another, with no sample between.
        calls = tuple(call for k, each in enumerate(mixed) for call in (*sets[3 * k :][: k % 4], each))
        yield Vector(
            "settings between blocks", rng.integers(low, high, 2 * sum(each.n for each in mixed)), calls
        )
        ends = [
            tuple(Call(Api.SET, 0, setter=k, value=end) for k in range(len(graph.settings)))
            for end in word_range(32)
        ]
        calls = *ends[0], Call(Api.PROCESS, 37), *ends[1], Call(Api.STEP, 3), Call(Api.PROCESS, 8)
        yield Vector("settings that jump from end to end", np.repeat([low, high] * 8, 29), calls)
    starts = [Call(Api.REPRIME, 0, value=level) for level in (low, high, high // 3)] * bool(sets)
    outputs = *word_range(graph.output_bits), -1, sum(graph.output_range) // 2 + 5
    starts += [Call(Api.PRESET, 0, value=y) for y in outputs] * bool(graph.preset)
    for k, start in enumerate(starts):
        level = start.value if start.function == Api.REPRIME else 0
        x = np.r_[np.full(40, level), rng.integers(low, high, 40) // 4]
        # Where the rate changes, the count of outputs is only known from a start.
        before = (Call(Api.PROCESS, 9),) * (not graph.changes_rate)
        calls = *before, *sets[5 * k :][:5], start, *(Call(Api.PROCESS, 1), Call(Api.STEP, 1)) * len(x)
        name = f"{start.function.name.lower()} with {start.value}"
        yield Vector(name, np.r_[np.full(9 * len(before), high), x], calls)
