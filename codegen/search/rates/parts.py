"""The parts of a filter that changes the rate, and the blocks that can follow a row to make each."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...analysis.goal import Goal
from ...analysis.reference import memory, reference
from ...blocks.byte_tables import PDM_PORT, ByteTableBlock, fits_byte_tables
from ...blocks.cic import CicBlock, cic_stage
from ...blocks.polyphase import PolyphaseBlock
from ...blocks.stage import StageBlock
from ...design import response as textbook
from ...design.model import Design, Factor, RateStage
from ...design.textbook import design_part
from ...graph import PDM_BITS, Port
from ...pipeline import Block
from ...quantise.choices import is_fir
from ...quantise.taps_choice import TapChooser
from ...quantise.taps_redesign import product_taps
from ...quantise.task import Task, firmware_of
from ...spec.model import FilterSpec, required
from ...spec.options import Options
from ...spec.rules import with_keys
from ..chain import finalists
from .designs import StageDesigner, Stages
from .rows import BlockRow

_MOST_FOR_EACH_WORD = 3
_MOST_OFFERS = 4
_ROOM_FOR_ERRORS = 1.07


@dataclass(frozen=True)
class _Between(Options):
    """For a filter at one rate in the middle of a chain, whose ends are not the formats'."""

    port: Port | None = None
    result_fraction_bits: int | None = None

    @property
    def sample_bits(self) -> int:
        return self.port.fraction_bits + 1 if self.port else super().sample_bits

    @property
    def output_bits(self) -> int:
        return super().output_bits if self.result_fraction_bits is None else self.result_fraction_bits + 1

    @property
    def full_scale(self) -> int:
        unused = super().sample_bits - (self.input_bits or super().sample_bits)
        return 1 << max(self.output_bits - 1 - unused, 0)

    @property
    def input_range(self) -> tuple[int, int]:
        return (self.port.low, self.port.high) if self.port else super().input_range


def _unsaturated(block: Block, bits: int) -> Block:
    """Its output becomes a value like any other, for the next block."""
    *nodes, out = block.graph.nodes
    left = max(-out.shift, 0)
    result = replace(
        out,
        name="result",
        fraction_bits=out.fraction_bits - left,
        bits=bits,
        shift=out.shift + left,
        clamp=None,
    )
    return replace(block, graph=replace(block.graph, nodes=(*nodes, result)))


def _unbeaten(rows: Sequence[BlockRow]) -> list[BlockRow]:
    """The fastest, the most accurate, and one between."""
    kept: list[BlockRow] = []
    for row in sorted(rows, key=lambda row: row.rough_time):
        if not kept or row.errors.lasting * row.lsb < 0.9 * kept[-1].errors.lasting * kept[-1].lsb:
            kept.append(row)
    return kept if len(kept) <= _MOST_FOR_EACH_WORD else [*kept[: _MOST_FOR_EACH_WORD - 1], kept[-1]]


@dataclass(frozen=True, eq=False)
class ChainPart:
    """The whole filter; or one part of a series, with the options of the whole."""

    spec: FilterSpec
    goal: Goal
    number: int

    def _task(self, row: BlockRow, stage: RateStage, result_bits: int | None) -> Task:
        port = row.port if row.blocks or row.port == PDM_PORT else None
        return Task(self.goal, self.spec, port=port, result_bits=result_bits, change=(stage.up, stage.down))

    def _after(
        self, row: BlockRow, kind: type[StageBlock], stage: RateStage, bits: int | None
    ) -> Iterator[BlockRow]:
        task, found = self._task(row, stage, bits), dict[Block, str]()
        for arithmetic, block in kind.realised(stage, task):
            found.setdefault(block, arithmetic)
        for block, arithmetic in found.items():
            if longer := row.then(block, task.firmware.target):
                yield longer.named(replace(stage, part=self.number), arithmetic)

    def _through(self, row: BlockRow, stages: Stages, result_bits: int | None) -> list[BlockRow]:
        """Each stage leaves its result in a short word, in all that the next can take at no cost, or in a
        long one."""
        rows = [row]
        for (kind, stage), (later, following) in pairwise(stages):
            roomiest = later.roomiest_input(following)
            words = {32} if roomiest == 32 else {16, max(roomiest, 16), 32}
            words -= {16} if self.goal.noise_lsb < 2.0 ** (self.goal.options.output_bits - 20) else set()
            rows = [
                each
                for bits in sorted(words)
                for each in _unbeaten([new for old in rows for new in self._after(old, kind, stage, bits)])
            ]
        return [new for old in rows for new in self._after(old, *stages[-1], result_bits)]

    @cached_property
    def _designer(self) -> StageDesigner:
        return StageDesigner(self.goal)

    def _by_mask(self, row: BlockRow, bits: int | None) -> list[BlockRow]:
        """Taps can be summed exactly, so they may do where all-passes err too much."""
        rows: list[BlockRow] = []
        for linear in dict.fromkeys((self.spec.keys.phase == "linear", True)):
            rows += [
                each for stages in self._designer.designs(linear) for each in self._through(row, stages, bits)
            ]
            if any(each.is_within(self.goal) for each in rows):
                break
        return rows

    def _plain(self, row: BlockRow, up: int, down: int, bits: int | None) -> BlockRow:
        """Only puts zeros in, or drops samples, or unpacks PDM."""
        kind = ByteTableBlock if row.port == PDM_PORT and not row.blocks else PolyphaseBlock
        says = "zeros put in" if up > 1 else "samples dropped" if down > 1 else "bits unpacked"
        return next(self._after(row, kind, RateStage(up, down, ((Factor((1.0,)),),), says), bits))

    def _cic(self, row: BlockRow, up: int, down: int, gain: float, bits: int | None) -> Iterator[BlockRow]:
        task = self._task(row, RateStage(up, down, (), ""), bits)
        for stage, block in CicBlock.of_gain(self.spec.keys.stages, gain, task):
            if longer := row.then(block, task.firmware.target):
                yield longer.named(
                    replace(stage, part=self.number), f"{block.sum.accumulator_bits}-bit integrators"
                )

    def _cic_of_pdm(self, row: BlockRow, down: int, gain: float, bits: int | None) -> Iterator[BlockRow]:
        """Tables take any part of the factor, exactly, and integrators and combs take the rest."""
        order = self.spec.keys.stages
        for first in (k for k in range(2, down) if down % k == 0 and k <= 2 * PDM_BITS):
            lsb = 2.0 ** -(first**order - 1).bit_length()
            stage = replace(cic_stage(1, first, order, lsb), kind=f"byte-table CIC of order {order}")
            for start in self._after(row, ByteTableBlock, stage, 16 if first**order < 1 << 15 else 32):
                yield from self._cic(start, 1, down // first, gain / lsb, bits)

    def _given_taps(self, row: BlockRow, bits: int | None) -> Iterator[BlockRow]:
        change, real = required(self.goal.design.change), product_taps(self.goal.design.subfilters)
        up, down, is_cic = change.up, change.down, self.spec.keys.response == "cic"
        is_cic, found = is_cic and min(up, down) == 1, list[BlockRow]()

        def rounded(start: BlockRow, kind: type[PolyphaseBlock]) -> Iterator[BlockRow]:
            choices = [
                taps.real
                for taps, _ in TapChooser(self._task(start, RateStage(up, down, (), ""), bits)).choices()
            ]
            for taps in choices:
                says = f"{'byte-table ' * (kind is ByteTableBlock)}FIR of {len(taps)} taps"
                yield from self._after(start, kind, RateStage(up, down, ((Factor(taps),),), says), bits)

        if change.bit_order:
            found += self._cic_of_pdm(row, down, float(real[0]), bits) if is_cic else ()
            found += (
                rounded(row, ByteTableBlock) if fits_byte_tables(up, down, len(real)) and not found else ()
            )
            row = self._plain(row, 1, 1, 16)
        yield from found or (
            self._cic(row, up, down, float(real[0]), bits) if is_cic else rounded(row, PolyphaseBlock)
        )

    def _at_one_rate(
        self, row: BlockRow, design: Design, bits: int | None, snr_db: float
    ) -> Iterator[BlockRow]:
        """The usual search, for words that suit its place."""
        options, transfer = self.goal.options, textbook.transfer(design)
        gain = float(np.abs(reference(transfer, np.eye(1, min(memory(transfer, 12), 1 << 24))[0])).sum())
        size = max(-row.port.low, row.port.high) * row.lsb * gain * _ROOM_FOR_ERRORS
        keys = {each.name: getattr(options, each.name) for each in fields(Options)}
        keys |= {"snr_db": snr_db, "channels": 1, "max_flash": None, "max_ram": None, "block_size": 64}
        keys |= {"output_format": options.format} if bits else {}  # Only the output comes back exactly.
        fraction_bits = bits and min(bits - 1 - math.frexp(size)[1], 31)
        between = _Between(**keys, port=row.port if row.blocks else None, result_fraction_bits=fraction_bits)
        if between.output_bits < 9 or between.sample_bits < 9:
            return
        spec = replace(self.spec, options=between)
        if self.goal.design.change:  # A redesign from its keys would be at the wrong rate.
            spec = replace(spec, way="numbers")
        offers = sorted(
            (each.trial for each in finalists(spec, Goal(design, between))), key=lambda trial: trial.standing
        )
        for candidate in (trial.candidate for trial in offers[:_MOST_OFFERS]):
            *blocks, last = candidate.pipeline.blocks
            longer: BlockRow | None = row
            for block in (*blocks, _unsaturated(last, bits) if bits else last):
                longer = longer and longer.then(block, firmware_of(options).target)
            if longer:
                yield longer.named(
                    RateStage(1, 1, candidate.transfer, candidate.design.summary, self.number),
                    candidate.arithmetic,
                )
                return

    def rows(self, row: BlockRow, bits: int | None, snr_db: float) -> list[BlockRow]:
        """Ways to go on from `row`, to a result in `bits`; or without those, to the output."""
        design, change = self.goal.design, self.goal.design.change
        if change is None:
            return list(self._at_one_rate(row, design, bits, snr_db))
        if design.mask:
            return self._by_mask(row, bits)
        if is_fir(self.goal):
            return list(self._given_taps(row, bits))
        row = self._plain(row, 1, 1, 16) if change.bit_order else row
        row = self._plain(row, change.up, 1, 32) if change.up > 1 else row
        falls = change.down > 1
        rows = self._at_one_rate(
            row,
            replace(design, change=None, summary=design.summary.partition(", ")[2]),
            32 if falls else bits,
            snr_db + 12 * falls,
        )
        return [self._plain(each, 1, change.down, bits) if falls else each for each in rows]


def _flattened(spec: FilterSpec, design: Design) -> Iterator[tuple[FilterSpec, Design]]:
    """The gain of a series goes into its last part."""
    if not (design.change and design.parts):
        yield spec, design
        return
    for position, (source, part) in enumerate(zip(spec.sources, design.parts, strict=True), 1):
        if position == len(design.parts) and spec.keys.gain_db:
            source = with_keys(source, gain_db=source.keys.gain_db + spec.keys.gain_db)
            part = design_part(source)
        yield from _flattened(source, part)


def chain_part(
    own: FilterSpec, design: Design, whole: Options, number: int, is_whole: bool = False
) -> ChainPart:
    """A part with a mask keeps its own `dc`. All other options are those of the whole."""
    free = whole.dc == "free" and (is_whole or not design.mask or own.keys.dc is None)
    options = replace(whole, dc="free" if free else own.options.dc if design.mask else whole.dc)
    return ChainPart(replace(own, options=options), Goal(design, options), number)


def chain_parts(spec: FilterSpec, goal: Goal) -> list[ChainPart]:
    each = enumerate(_flattened(spec, goal.design))
    return [chain_part(own, design, goal.options, number, own is spec) for number, (own, design) in each]
