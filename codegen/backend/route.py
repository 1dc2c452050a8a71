"""The schedule of a pipeline that changes the rate: a row of **legs**, each with one sweep at one rate.

NAME_process cuts its input into chunks, and takes each through one leg after another. What a leg gives waits
on the stack for the next. A leg steps up to the start of a group, sweeps whole turns, and steps through the
rest.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from ..clocks import Ratio, cycle_length, ratio, samples_given
from ..graph import PDM_BITS, Realization
from ..target import Target
from .cost import bytes_of, measure, time_of
from .form import Kernel, Pace, Site, Stream
from .schedule import Firmware, Schedule, best_of, schedules, state_of, table_bytes
from .sweeps import Demand, Sweep, load_of

LONGEST_CHUNK = 1 << 12
_STACK_BYTES, _STACK_BYTES_ON_EIGHT_BITS = 768, 128
_MOST_KEPT = 24
# A compiler copies more of a group than of a section: it loads constants again, and peels loops.
_FLASH_MARGIN = 1.07
# Around one call of a step in a loop, and around one call of a leg.
_STEPPING, _ENTERING = (
    ("loop", "call", "add", "add", *["move"] * 4),
    ("call", "call", *["add"] * 12, *["move"] * 8),
)


class Offer(NamedTuple):
    """The kernels of one block, with the change of rate that it makes. For PDM that counts bytes."""

    site: Site
    kernels: tuple[Kernel, ...]
    change: Ratio


@dataclass(frozen=True)
class Leg:
    demand: Demand
    source: Stream
    sink: Stream
    change: Ratio = (1, 1)
    sweep: Sweep | None = None
    inlines_step: bool = False
    """Whether its loop has a copy of the step, for want of a sweep."""

    @property
    def pace(self) -> Pace | None:
        return self.demand.segments[0].pace

    @property
    def span(self) -> int:
        """The inputs in one turn of its sweep."""
        return self.sweep.frames * (self.pace.takes if self.pace else 1) if self.sweep else 0

    @cached_property
    def step(self) -> tuple[complex, Counter[str]]:
        """The time of one input alone, and its code."""
        target, demand = self.demand.target, self.demand
        if not self.pace:
            around = [*demand.traffic, *demand.constants, "store"]
            return demand.time + time_of(target, around), demand.code + Counter(around)
        usage, share = measure(self.pace.step, target), min(self.change[0] / self.change[1], 1)
        around = [*demand.traffic, *usage.constants.values()]
        return usage.time + time_of(target, around) * share, usage.code + Counter(around)

    def time(self, n: int) -> complex:
        """Of one call on n inputs."""
        target, pace, swept = self.demand.target, self.pace, 0
        if self.sweep:
            unaligned = pace.takes - 1 if pace and (pace.start or n % pace.takes) else 0
            swept = max(n - unaligned, 0) // self.span * self.span
        around = ("loop", "add", "add") if self.inlines_step else _STEPPING
        time = (n - swept) * (self.step[0] + time_of(target, [*around, load_of(self.source)]))
        if self.sweep and (groups := swept * self.sweep.frames // self.span):
            time += groups * self.sweep.time(groups)
        return time + time_of(target, _ENTERING)

    def code(self) -> Counter[str]:
        loops = Counter(_STEPPING * (1 + bool(self.sweep and self.pace and self.pace.counter)) + _ENTERING)
        return sum(
            [self.step[1]] * (1 + self.inlines_step), loops + (self.sweep.code() if self.sweep else Counter())
        )


@dataclass(frozen=True)
class Route(Schedule):
    legs: tuple[Leg, ...] = ()
    longest_chunk: int = 0
    """With 0, NAME_process calls NAME_step."""

    def _given(self, n: int) -> Iterator[tuple[Leg, int]]:
        """Each leg, with the inputs that it gets from n of the whole's."""
        for leg in self.legs:
            yield leg, n
            n = samples_given([leg.change], n)

    @cached_property
    def _rates(self) -> list[float]:
        """Of each leg's input, and last of the output, for each of the whole's inputs."""
        rates = [1.0]
        for leg in self.legs:
            rates.append(rates[-1] * leg.change[0] / leg.change[1])
        return rates

    @property
    def _lower_rate(self) -> float:
        return self._rates[-1] if self.source.bits == PDM_BITS else min(self._rates[-1], 1)

    @cached_property
    def _step(self) -> tuple[complex, Counter[str]]:
        around = time_of(self.firmware.target, _STEPPING[1:])
        return sum(
            (leg.step[0] + around) * rate for leg, rate in zip(self.legs, self._rates, strict=False)
        ), Counter()

    def _block_time(self) -> complex:
        size = self.firmware.block_size
        if not self.longest_chunk:
            return (self._step[0] + time_of(self.firmware.target, _STEPPING)) / self._lower_rate
        n = min(size, self.longest_chunk)
        # Over many calls, a leg gets its true share, and not the most that it could.
        time = sum(
            leg.time(most) * n * rate / most
            for (leg, most), rate in zip(self._given(n), self._rates, strict=False)
        )
        return (time + time_of(self.firmware.target, _ENTERING)) / n / self._lower_rate

    def _code(self, starts: Counter[str]) -> Counter[str]:
        each = (leg.code() if self.longest_chunk else leg.step[1] + Counter(_STEPPING) for leg in self.legs)
        return sum(
            each,
            starts
            + Counter(_ENTERING * (1 + (self.firmware.channels > 1)) if self.longest_chunk else _STEPPING),
        )

    def _flash(self, priming: bool) -> int:
        tables = 0 if priming else table_bytes(self.segments, self.firmware.target)
        return tables + math.ceil((super()._flash(priming) - tables) * _FLASH_MARGIN)

    @property
    def _multiplies(self) -> float:
        target = self.firmware.target
        each = (
            sum(
                usage.multiplies
                for usage in ([measure(leg.pace.step, target)] if leg.pace else leg.demand.usages)
            )
            for leg in self.legs
        )
        return sum(count * rate for count, rate in zip(each, self._rates, strict=False)) / self._lower_rate

    @property
    def usual_flash_bytes(self) -> int:
        """The tables of a rate stage do not count."""
        paced = [segment for segment in self.segments if segment.pace]
        return self.cost.flash_bytes - table_bytes(paced, self.firmware.target)


def _legs(kernel: Kernel, offer: Offer, firmware: Firmware) -> Iterator[tuple[Leg, ...]]:
    """Each way to run one kernel."""
    site, target, first = offer.site, firmware.target, kernel.segments[0]
    plain = Leg(Demand(kernel.segments, target), site.source, site.sink, offer.change)
    if not first.pace:
        alone = replace(firmware, channels=1, max_flash=None, max_ram=None)
        for each in schedules(Schedule(alone, (kernel,), site.source, site.sink, site.compact)):
            sweeps = [replace(sweep, in_place=False) for sweep in each.sweeps]
            yield tuple(Leg(sweep.demand, sweep.source, sweep.sink, sweep=sweep) for sweep in sweeps) or (
                plain,
            )
        return
    yield from ((plain,), (replace(plain, inlines_step=True),))
    if first.pace.takes and (first.batch or target.unroll):
        source = site.source._replace(stride=site.source.stride * first.pace.takes)
        sink = site.sink._replace(stride=site.sink.stride * first.pace.gives)
        for frames in [first.lanes] if first.batch else target.unroll:
            yield (replace(plain, sweep=Sweep(plain.demand, source, sink, frames)),)


class _Way(NamedTuple):
    """Some blocks in a row, with their time for one chunk, and their bytes of flash and of RAM."""

    time: float
    flash: float
    ram: int
    kernels: tuple[Kernel, ...]
    legs: tuple[Leg, ...]


def _unbeaten(ways: list[_Way], frugal: bool) -> list[_Way]:
    """Those that no faster one beats in flash, and in RAM if that is limited."""
    kept: list[_Way] = []
    for way in sorted(ways, key=lambda way: way[:3]):
        if not any(
            other.flash <= 1.03 * way.flash and (not frugal or other.ram <= way.ram) for other in kept
        ):
            kept.append(way)
    if len(kept) <= _MOST_KEPT:
        return kept
    ends = [min(kept, key=lambda way: way.flash), min(kept, key=lambda way: way.ram)]
    return kept[:: math.ceil(len(kept) / _MOST_KEPT)] + ends


@lru_cache(maxsize=256)
def _ways(offer: Offer, firmware: Firmware, n: int) -> list[_Way]:
    target, ways = firmware.target, []
    for kernel in offer.kernels:
        ram, tables = state_of(kernel.segments, target).bytes, table_bytes(kernel.segments, target)
        for legs in _legs(kernel, offer, firmware):
            # As in the weight of any schedule, single calls count for a little.
            time = sum(
                leg.step[0] if firmware.block_size == 1 else leg.time(n) + leg.step[0] / 4 for leg in legs
            )
            code = bytes_of(target, sum((leg.code() for leg in legs), Counter()), offer.site.compact)[0]
            ways.append(_Way(time.real + time.imag, code * target.flash_ratio + tables, ram, (kernel,), legs))
    return _unbeaten(ways, firmware.max_ram is not None)


def _longest_chunk(graph: Realization, offers: Sequence[Offer], target: Target, block_size: int) -> int:
    """As many whole cycles as the stack has room for, so that every leg ends a chunk between two groups."""

    def fits(n: int) -> bool:
        ratios = [offer.change for offer in offers]
        waiting = (
            samples_given(ratios[:k], n) * offers[k].site.source.bits // 8 for k in range(1, len(offers))
        )
        return sum(waiting) <= (_STACK_BYTES_ON_EIGHT_BITS if target.eight_bit else _STACK_BYTES)

    cycle = math.lcm(cycle_length(graph), PDM_BITS) // PDM_BITS if graph.is_pdm else cycle_length(graph)
    n = cycle if cycle <= LONGEST_CHUNK and fits(cycle) else 1
    most = (
        max(LONGEST_CHUNK * ratio(graph)[1] // max(ratio(graph)), 1)
        if len(offers) == 1
        else min(block_size, LONGEST_CHUNK)
    )
    while 2 * n <= max(most, 16) and fits(2 * n):
        n *= 2
    return n


def best_route(firmware: Firmware, graph: Realization, choices: Sequence[Sequence[Offer]]) -> Route:
    """Each of `choices` has an offer for each block: they differ in whether the code is compact."""
    routes = []
    for offers in choices:
        chunk = _longest_chunk(graph, offers, firmware.target, firmware.block_size)
        ways, n = [_Way(0, 0, 0, (), ())], min(chunk, firmware.block_size)
        for offer in offers:
            joined = [
                _Way(
                    a.time + b.time, a.flash + b.flash, a.ram + b.ram, a.kernels + b.kernels, a.legs + b.legs
                )
                for a in ways
                for b in _ways(offer, firmware, n)
            ]
            ways, n = _unbeaten(joined, firmware.max_ram is not None), samples_given([offer.change], n)
        ends = offers[0].site.source, offers[-1].site.sink, offers[0].site.compact
        routes += [Route(firmware, way.kernels, *ends, legs=way.legs, longest_chunk=chunk) for way in ways]
    routes = [replace(each, tunings=graph.tunings) for each in routes]
    stepping = [replace(each, longest_chunk=0) for each in routes if not any(leg.sweep for leg in each.legs)]
    return best_of(stepping if firmware.block_size == 1 and stepping else routes + stepping)
