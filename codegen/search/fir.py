"""The candidates for a filter that has no poles."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..analysis.goal import Goal
from ..design.bands import title
from ..design.model import Design, Factor, Taps, Transfer
from ..graph import odd_part, signed_bits
from ..spec.model import FilterSpec
from ..target import Target
from .candidate import Candidate
from .fir_average import HIGHEST_SNR_DB, average_realizations, whole_weights
from .fir_graph import headroom_bits, may_truncate, realizations, sums_in_64_bits
from .taps import MINIMAX_UNKNOWNS, IntegerTaps, TapSearch, binary_point
from .taps_redesign import longer_designs, near_designs, product_taps

# How much longer a filter may grow: to save a second sum, and to meet its mask in a pinned word.
_GROWTH_FOR_SPEED = (0.02, 0.07)
_GROWTH_FOR_PINNED_WORD = (0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0)
_NODES = 3000

Choice = tuple[TapSearch, IntegerTaps]


def _transfer(taps: tuple[float, ...]) -> Transfer:
    return ((Factor(taps),),)


def _first(attempt: Callable[[TapSearch], Choice | None], searches: Iterable[TapSearch]) -> Choice | None:
    return next(filter(None, map(attempt, searches)), None)


@dataclass(frozen=True)
class _Chooser:
    spec: FilterSpec
    goal: Goal
    target: Target

    @property
    def bits(self) -> int:
        return self.spec.options.coefficient_bits or 32

    @cached_property
    def splits_products(self) -> bool:
        """Whether taps too fine for one 32-bit sum cost more."""
        if self.spec.options.sample_bits == 16 or not self.target.long_multiply:
            return True
        taps = product_taps(self.goal.design.subfilters).tolist()
        return not (sums_in_64_bits(self.target) or may_truncate(taps, self.goal))

    def meets(self, taps: tuple[float, ...]) -> bool:
        transfer = _transfer(taps)
        settles = self.goal.dc_error_lsb(transfer) + 0.5 <= self.goal.settle_lsb
        return settles and self.goal.margin_db(transfer) >= 0

    def at(self, search: TapSearch, point: int) -> Choice | None:
        taps = search.quick(point, enough=1)
        return (search, taps) if taps.misfit <= 1 and self.meets(taps.real) else None

    def finest_point(self, search: TapSearch) -> int:
        """The taps fit their word, and the sum 64 bits."""
        room = 64 - self.spec.options.sample_bits - headroom_bits(search.taps.tolist())
        return min(binary_point(search.taps, self.bits), room - 1)

    def cheap_point(self, search: TapSearch) -> int:
        """The finest that costs no more than any other: on most cores, for which one 32-bit sum does."""
        if not self.splits_products:
            return self.finest_point(search)
        options = self.spec.options
        largest = min(max(map(abs, options.input_range)), 1 << 15)
        point = math.floor(math.log2(0.998 * 2**31 / (largest * np.abs(search.taps).sum())))
        return min(point, binary_point(search.taps, min(self.bits, 16)))

    def cheap(self, search: TapSearch) -> Choice | None:
        return self.at(search, self.cheap_point(search))

    def smallest(self, choice: Choice) -> Choice:
        """Coarser taps load sooner on a core whose instructions hold only short constants."""
        search, taps = choice
        useful = self.splits_products and len(search.fit.free) <= MINIMAX_UNKNOWNS and taps.misfit > 1e-6
        if useful and self.target.small_constant_bits < min(taps.bits, 16):
            coarser = self.at(search, taps.fraction_bits - 1)
            return self.smallest(coarser) if coarser else choice
        return choice

    def fine(self, search: TapSearch) -> Choice | None:
        points = range(self.cheap_point(search) + 1, self.finest_point(search) + 1)
        first = next((point for point in points if search.rounded(point).misfit <= 1), points.stop)
        return next(filter(None, (self.at(search, point) for point in points if point >= first - 2)), None)

    def last_resort(self, searches: list[TapSearch]) -> Choice:
        """Taps that meet the goal in a pinned word by more length or more work; else the nearest miss."""
        pinned = self.spec.options.coefficient_bits
        if not pinned:
            search = searches[0]
            cheap, finest = (search.rounded(point(search)) for point in (self.cheap_point, self.finest_point))
            return search, cheap if 1 < finest.misfit > 0.95 * cheap.misfit else finest
        tried = []
        for search in longer_designs(self.spec, self.goal, pinned, _GROWTH_FOR_PINNED_WORD):
            tried.append((search, search.best(nodes=0)))
            if tried[-1][1].misfit <= 1 and self.meets(tried[-1][1].real):
                return tried[-1]
        tried.append((searches[0], searches[0].best(nodes=0)))
        search, taps = min(tried, key=lambda choice: choice[1].misfit)
        # Branch and bound seldom gains more than this on the beam.
        return search, search.best(_NODES, enough=1) if taps.misfit < 1.3 else taps

    def choices(self) -> list[Choice]:
        # A dual multiply takes two neighbouring taps, so a lone zero saves it nothing.
        dual = self.target.dsp and self.spec.options.sample_bits == 16
        searches = near_designs(self.spec, self.goal, self.bits, thin=not dual)
        shortest = sorted(searches, key=lambda search: (search.fit.length, -len(search.fit.free)))
        sparsest = sorted(searches, key=lambda search: (len(search.fit.free), search.fit.length))
        if first := _first(self.cheap, shortest):
            sparser = (search for search in sparsest if len(search.fit.free) < len(first[0].fit.free))
            chosen = [first, *filter(None, [_first(self.cheap, sparser)])]
            return chosen + [self.smallest(choice) for choice in chosen]
        if not (first := _first(self.fine, shortest)):
            return [self.last_resort(searches)]
        # The shortest design has little room, so its taps are long. A few more taps may cost less.
        chosen = [first]
        for search in longer_designs(self.spec, self.goal, self.bits, _GROWTH_FOR_SPEED):
            if cheap := self.cheap(search):
                return [*chosen, cheap]
            chosen += filter(None, [self.fine(search)])
        return chosen

    def redesign(self, search: TapSearch) -> Design:
        design, order = self.goal.design, search.fit.length - 1
        if np.array_equal(search.taps, product_taps(design.subfilters)):
            return design
        summary = title(design.family or "equiripple", self.spec.keys, order)
        return replace(
            design, subfilters=(Taps(tuple(search.taps.tolist())),), summary=summary, prototype_order=order
        )


def _averages(chooser: _Chooser) -> Iterator[Candidate]:
    design, options = chooser.goal.design, chooser.spec.options
    whole = whole_weights(product_taps(design.subfilters))
    if whole is None or max(map(signed_bits, whole[0])) > chooser.bits:
        return
    for realization in average_realizations(*whole, options, chooser.target):
        taps = realization.sections[0].b
        gain = next(tap for tap in taps if tap)
        bits = options.coefficient_bits or signed_bits(odd_part(gain.as_integer_ratio()[0])[0])
        yield Candidate(design, "direct", "df1", bits, _transfer(taps), realization, "one sum, one gain")


def fir_candidates(spec: FilterSpec, design: Design, target: Target) -> Iterator[Candidate]:
    """A few whose response complies. If none can, the nearest miss."""
    chooser = _Chooser(spec, Goal(design, spec.options), target)
    averages = list(_averages(chooser))
    yield from averages
    # Rounded one by one, equal taps would lose the exact gain. Only a higher snr_db can need them.
    if averages and spec.options.snr_db <= HIGHEST_SNR_DB and chooser.meets(averages[0].transfer[0][0].b):
        return
    for taps, search in {taps.reduced(): search for search, taps in chooser.choices()}.items():
        bits = spec.options.coefficient_bits or taps.bits
        for words, realization in realizations(taps, chooser.goal, target):
            yield Candidate(
                chooser.redesign(search), "direct", "df1", bits, _transfer(taps.real), realization, words
            )
