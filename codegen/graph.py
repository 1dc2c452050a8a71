"""The Realization: a signal-flow graph in integers. All arithmetic is decided here.

Node 0 is the input sample. For each sample the other nodes are evaluated in order:

    total = bias + sum of weight * floor(factor * source[n - delay] / 2^term.shift)
    value = floor(wrap(total) / 2^node.shift), then limited to `clamp`

`wrap` reduces to a signed word of `accumulator_bits`, so only the final total has to fit. A term
with no delay reads an earlier node. Each node has one delay line, which all its readers share.

Where the rate changes, n and the delays count the ticks of one fast clock. A node is evaluated at the
multiples of its `period`, and is zero in between. So to read a faster node is to decimate, and to read a
slower one is to interpolate.
"""

import re
from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

MAX_DELAY = 1 << 20
PDM_BITS = 8
"""The `sample_bits` of a graph whose input is one bit, +1 or -1, and comes eight to a byte."""
NOT_SECTIONS = ("input", "gain", "sum", "output", "running_sum", "stage", "allpass_half_band", "cic")


@dataclass(frozen=True, slots=True)
class Term:
    """`factor` and the odd part of `weight` fit 32 bits. A source longer than 32 bits has no `factor`."""

    source: int
    delay: int
    weight: int
    factor: int = 1
    shift: int = 0
    label: str = ""
    """The coefficient's name in its section's equation, such as "a1"."""


@dataclass(frozen=True, slots=True)
class Node:
    """A sum of products. Its value stands for value / 2^fraction_bits of the sample format's range."""

    name: str
    fraction_bits: int
    bits: int
    """A signed word of this length holds every value that the node can take."""
    terms: tuple[Term, ...] = ()
    accumulator_bits: int = 32
    bias: int = 0
    shift: int = 0
    """Negative only in a node that clamps; the shift to the left then loses nothing."""
    clamp: tuple[int, int] | None = None
    section: int = 0
    prime: tuple[int, int] = (0, 0)
    """(factor, shift): priming with x fills the delay line with floor(factor x / 2^shift), clamped.
    For PDM, x is the sum of a byte's eight samples."""
    period: int = 1


@dataclass(frozen=True, slots=True)
class Section:
    """What a run of nodes is, for the reader: its form and its exact response."""

    form: str
    b: tuple[float, ...] = (1.0,)
    a: tuple[float, ...] = (1.0,)


class Port(NamedTuple):
    """The values that enter or leave a block: integers from `low` to `high`, over 2^fraction_bits."""

    fraction_bits: int
    low: int
    high: int

    @property
    def bits(self) -> int:
        return max(signed_bits(self.low), signed_bits(self.high))


@dataclass(frozen=True)
class Realization:
    sample_bits: int
    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]
    sections: tuple[Section, ...]
    lead: int = 0
    """The number of the first input sample. With 1, a decimator by M gives its first output after M inputs;
    with 0, after one."""
    lsb_first: bool = False
    """For PDM, which end of a byte is earliest."""

    @property
    def is_pdm(self) -> bool:
        return self.sample_bits == PDM_BITS

    @property
    def samples_per_input(self) -> int:
        """An input is a sample, or a byte of PDM."""
        return PDM_BITS if self.is_pdm else 1

    @cached_property
    def changes_rate(self) -> bool:
        return self.is_pdm or any(node.period > 1 for node in self.nodes)

    @cached_property
    def depths(self) -> tuple[int, ...]:
        """The length of each node's delay line."""
        depths = [0] * len(self.nodes)
        for node in self.nodes:
            for term in node.terms:
                depths[term.source] = max(depths[term.source], term.delay)
        return tuple(depths)

    @property
    def input_range(self) -> tuple[int, int]:
        return self.nodes[0].clamp or word_range(self.sample_bits)

    @property
    def taken_range(self) -> tuple[int, int]:
        """Of what a call takes: the same, or a byte of PDM."""
        return sample_range(PDM_BITS) if self.is_pdm else self.input_range

    @property
    def output_bits(self) -> int:
        """The word of an output sample. A block in the middle of a pipeline has none."""
        return self.nodes[self.outputs[0]].fraction_bits + 1

    @property
    def output_scale(self) -> float:
        """An LSB of the input, in LSB of the output."""
        return 2.0 ** (self.output_bits - (1 if self.is_pdm else self.sample_bits))

    def section_number(self, index: int) -> int:
        """As a reader counts: the input, the gain and the like are no sections."""
        return sum(section.form not in NOT_SECTIONS for section in self.sections[: index + 1])

    def gain(self, node: Node, term: Term) -> float:
        """The real coefficient that `term` stands for."""
        exponent = self.nodes[term.source].fraction_bits - node.fraction_bits - node.shift - term.shift
        return term.weight * term.factor * 2.0**exponent


def stored_form(realization: Realization) -> dict[str, Any]:
    """Without the keys of rates where they have their defaults, so that an old graph keeps its checksum."""
    stored, usual = asdict(realization), {"period": 1, "lead": 0, "lsb_first": False}
    for table in (stored, *stored["nodes"]):
        for key in [key for key in usual if table.get(key) == usual[key]]:
            del table[key]
    return stored


def word_range(bits: int) -> tuple[int, int]:
    return -(1 << (bits - 1)), (1 << (bits - 1)) - 1


def sample_range(bits: int) -> tuple[int, int]:
    """Of the C type of an input."""
    return (0, 255) if bits == PDM_BITS else word_range(bits)


@lru_cache(maxsize=4096, typed=True)
def signed_bits(value: int) -> int:
    """The length of the shortest signed word that holds `value`."""
    return (value if value >= 0 else ~value).bit_length() + 1


@lru_cache(maxsize=4096, typed=True)
def odd_part(value: int) -> tuple[int, int]:
    """(m, k) with m odd and value = m 2^k. Zero is (0, 64)."""
    zeros = (value & -value).bit_length() - 1 if value else 64
    return value >> zeros, zeros


def storage_bits(bits: int) -> int:
    """The C word that stores a value of `bits`."""
    return 16 if bits <= 16 else 32 if bits <= 32 else 64


def malformation(realization: Realization) -> str | None:
    """Why a graph read from a file cannot be executed, if it cannot."""
    nodes = realization.nodes
    if len(nodes) < 2 or nodes[0].terms or len({node.name for node in nodes}) < len(nodes):
        return "realization has no input node, or two nodes of one name"
    if len(realization.outputs) not in (1, 2) or not all(0 < i < len(nodes) for i in realization.outputs):
        return "realization.outputs does not name one or two of its nodes"
    if realization.lead not in (0, 1):
        return "realization.lead is not 0 or 1"
    for index, node in enumerate(nodes):
        sound = (
            re.fullmatch(r"[a-z][a-z0-9_]*", node.name)
            and node.accumulator_bits in (32, 64)
            and 0 < node.bits <= 64
            and 0 < node.period <= MAX_DELAY
            and (-32 if node.clamp else 0) <= node.shift < node.accumulator_bits
            and signed_bits(node.bias) <= node.accumulator_bits
            and all(signed_bits(limit) <= 64 for limit in (*(node.clamp or ()), *node.prime))
            and 0 <= node.section < len(realization.sections)
            and all(
                0 <= term.source < (len(nodes) if term.delay else index)
                and 0 <= term.delay <= MAX_DELAY
                and 0 <= term.shift < 64
                and 0 < abs(term.weight) < 1 << 63
                and max(signed_bits(odd_part(term.weight)[0]), signed_bits(term.factor)) <= 32
                and (nodes[term.source].bits <= 32 or term.factor == 1)
                and (nodes[term.source].bits - term.shift <= 32 or abs(odd_part(term.weight)[0]) == 1)
                and re.fullmatch(r"[a-z0-9_]*", term.label)
                for term in node.terms
            )
        )
        if not sound:
            return f"realization.nodes.{index} has a name, word length, shift or source out of range"
    return None
