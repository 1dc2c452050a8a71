"""Tables for CMSIS-DSP's biquad and FIR kernels, and what those kernels do with them, as a Realization.

All four sum exact products in 64 bits, and truncate. The Q15 kernels then saturate, and the Q31 kernels
wrap: `arm_fir_q31` too, although Arm's documentation says that it saturates.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from ..design.model import Design, Factor, Transfer
from ..graph import Node, Realization, Section, Term, word_range
from ..spec.options import Options

TableRow = tuple[int, ...]


@dataclass(frozen=True)
class Tables:
    """One row of FIR taps, the newest sample's first; or one row b0, b1, b2, -a1, -a2 for each biquad."""

    design: Design
    options: Options
    rows: tuple[TableRow, ...]
    post_shift: int | None = None
    """The FIR kernels have none."""

    @property
    def fir(self) -> bool:
        return self.post_shift is None

    @property
    def kernel(self) -> str:
        return f"arm_{'fir' if self.fir else 'biquad_cascade_df1'}_{self.options.format}"

    @property
    def saturates(self) -> bool:
        return self.options.sample_bits == 16

    @property
    def fraction_bits(self) -> int:
        return self.options.sample_bits - 1 - (self.post_shift or 0)

    @property
    def stored_rows(self) -> tuple[TableRow, ...]:
        """As the kernel reads them. For its dual multiplies, Q15 pads b0 with a zero, and taps to pairs."""
        q15 = self.options.sample_bits == 16
        if not self.fir:
            return tuple((row[0], 0, *row[1:]) if q15 else row for row in self.rows)
        taps = self.rows[0]
        padding = max(4 - len(taps), len(taps) % 2) if q15 else 0
        return ((0,) * padding + taps[::-1],)

    def _halves(self, row: TableRow) -> tuple[TableRow, TableRow]:
        return (row, ()) if self.fir else (row[:3], row[3:])

    @cached_property
    def transfer(self) -> Transfer:
        unit = 2.0**-self.fraction_bits
        halves = map(self._halves, self.rows)
        return (tuple(Factor(tuple(v * unit for v in b), (1.0, *(-v * unit for v in a))) for b, a in halves),)

    @cached_property
    def realization(self) -> Realization:
        """The kernels do not limit their input, so the clamp of node 0 stands for the caller's care."""
        bits, declared = self.options.sample_bits, self.options.input_range
        nodes = [Node("x", bits - 1, bits, clamp=None if declared == word_range(bits) else declared)]
        # With the result in the top half of the accumulator, that wraps just where a Q31 sample does.
        up = 0 if self.saturates else 32 - self.fraction_bits
        for index, (forward, back) in enumerate(map(self._halves, self.rows)):
            terms = [Term(index, delay, value << up) for delay, value in enumerate(forward) if value]
            terms += [Term(index + 1, delay, value << up) for delay, value in enumerate(back, 1) if value]
            node = Node(f"y{index + 1}", bits - 1, bits, tuple(terms), 64, shift=self.fraction_bits + up)
            nodes.append(replace(node, clamp=word_range(bits) if self.saturates else None, section=index))
        if not self.fir:
            # The last biquad feeds its saturated result back, so that is an internal value too.
            nodes.append(Node("out", bits - 1, bits, (Term(len(self.rows), 0, 1),), 64))
        sections = tuple(Section("df1", factor.b, factor.a) for factor in self.transfer[0])
        return Realization(bits, tuple(nodes), (len(nodes) - 1,), sections)
