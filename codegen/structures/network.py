"""A linear signal-flow graph whose gains are already binary fractions, but whose values are still real."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

from ..analysis.impulse import Edge
from ..graph import Section, odd_part


class Tap(NamedTuple):
    source: int
    delay: int
    gain: float
    label: str = ""
    loop: int = 0
    """For a tap that closes a loop, the power of z^-1 that it adds to the denominator."""
    full: bool = False
    """Whether it reads its source before that is shortened, as an integrator reads itself."""
    recycled: bool = False
    """Whether the bits that it drops go back into its source at the next sample."""


class Signal(NamedTuple):
    name: str
    section: int
    taps: tuple[Tap, ...]


@dataclass(frozen=True)
class Network:
    """Signal 0 is the input. Signals are evaluated in order."""

    signals: tuple[Signal, ...]
    outputs: tuple[int, ...]
    sections: tuple[Section, ...]

    def edges(self) -> list[list[Edge]]:
        return [[(tap.source, tap.delay, tap.gain) for tap in signal.taps] for signal in self.signals]


@lru_cache(maxsize=4096)
def dyadic(value: float) -> tuple[int, int]:
    """(m, e) with m odd and value = m 2^e."""
    numerator, denominator = value.as_integer_ratio()
    mantissa, zeros = odd_part(numerator)
    return mantissa, zeros - denominator.bit_length() + 1


@lru_cache(maxsize=4096)
def is_shift(gain: float) -> bool:
    """Whether the gain is plus or minus a power of two, and so needs no multiplier."""
    return abs(math.frexp(gain)[0]) == 0.5


@dataclass
class Wiring:
    """A Network under construction."""

    signals: list[Signal] = field(default_factory=lambda: [Signal("x", 0, ())])
    sections: list[Section] = field(default_factory=lambda: [Section("input")])
    suffix: str = ""

    def begin(self, section: Section, suffix: str = "") -> None:
        self.sections.append(section)
        self.suffix = suffix

    def declare(self, name: str) -> int:
        self.signals.append(Signal(name + self.suffix, len(self.sections) - 1, ()))
        return len(self.signals) - 1

    def define(self, index: int, *taps: Tap) -> int:
        self.signals[index] = self.signals[index]._replace(taps=tuple(tap for tap in taps if tap.gain))
        return index

    def add(self, name: str, *taps: Tap) -> int:
        return self.define(self.declare(name), *taps)

    def finish(self, *outputs: int) -> Network:
        return _without_copies(_without_dead(Network(tuple(self.signals), outputs, tuple(self.sections))))


def _renumber(network: Network, signals: list[tuple[int, Signal]]) -> Network:
    """The network of `signals`, each given with the number by which taps know it."""
    position = {old: new for new, (old, _) in enumerate(signals)}
    moved = tuple(
        signal._replace(taps=tuple(tap._replace(source=position[tap.source]) for tap in signal.taps))
        for _, signal in signals
    )
    return replace(network, signals=moved, outputs=tuple(position[output] for output in network.outputs))


def _reached(start: set[int], links: list[tuple[int, int]]) -> set[int]:
    while more := {end for origin, end in links if origin in start} - start:
        start = start | more
    return start


def _without_dead(network: Network) -> Network:
    """Remove what rounding has cut off from the input, or from the outputs."""
    links = [(tap.source, index) for index, signal in enumerate(network.signals) for tap in signal.taps]
    driven = _reached({0}, links)
    heard = _reached({0, *network.outputs}, [(end, origin) for origin, end in links if origin in driven])
    signals = [
        (index, signal._replace(taps=tuple(tap for tap in signal.taps if tap.source in driven)))
        for index, signal in enumerate(network.signals)
        if index in heard
    ]
    return _renumber(network, signals)


def _without_copies(network: Network) -> Network:
    """Remove each signal that is only another one times a gain, where that adds no multiplier."""
    signals = dict(enumerate(network.signals))
    for index in list(signals):
        if len(signals[index].taps) != 1 or index in network.outputs:
            continue
        only = signals[index].taps[0]
        readers = [tap for signal in signals.values() for tap in signal.taps if tap.source == index]
        alone = len(readers) == 1 and is_shift(readers[0].gain) and not readers[0].delay
        looped = only.loop or only.source == index
        if looped or not (alone or (is_shift(only.gain) and not only.delay)):
            continue
        del signals[index]
        for reader, signal in signals.items():
            taps = tuple(
                tap._replace(
                    source=only.source,
                    delay=tap.delay + only.delay,
                    gain=tap.gain * only.gain,
                    label=tap.label if is_shift(only.gain) else only.label,
                    full=tap.full and is_shift(only.gain),
                )
                if tap.source == index
                else tap
                for tap in signal.taps
            )
            signals[reader] = signal._replace(taps=taps)
    return _renumber(network, list(signals.items()))


def with_increments(network: Network, sections: frozenset[int]) -> Network:
    """Give each integrator in `sections` a signal for its increment, so that none of it is lost.

    The integrator and the increment's low bits together are a state longer than a word.
    """
    signals = []
    for index, signal in enumerate(network.signals):
        kept = [tap for tap in signal.taps if tap.source == index and tap.full]
        if kept and signal.section in sections:
            extra = len(network.signals) + index
            rest = tuple(tap for tap in signal.taps if tap not in kept)
            signals.append((extra, Signal("d" + signal.name, signal.section, rest)))
            signal = signal._replace(taps=(*kept, Tap(extra, 0, 1.0, full=True, recycled=True)))
        signals.append((index, signal))
    return _renumber(network, signals)


def with_shared_multipliers(network: Network) -> Network:
    """Add or subtract two values first wherever both are multiplied by the same gain."""
    signals = []
    extra = len(network.signals)
    for index, signal in enumerate(network.signals):
        taps = list(signal.taps)
        for first in signal.taps:
            twins = [tap for tap in taps if abs(tap.gain) == abs(first.gain)]
            if len(twins) > 1 and not is_shift(first.gain):
                added = tuple(tap._replace(gain=tap.gain / first.gain, label="", loop=0) for tap in twins)
                name = f"{signal.name}_{first.label or extra}"
                signals.append((extra, Signal(name, signal.section, added)))
                shared = Tap(extra, 0, first.gain, first.label, max(tap.loop for tap in twins))
                taps = [tap for tap in taps if tap not in twins] + [shared]
                extra += 1
        signals.append((index, signal._replace(taps=tuple(taps))))
    return _renumber(network, signals)
