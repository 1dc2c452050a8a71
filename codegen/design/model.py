"""A designed filter in floating point, and the mask that it answers to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Taps:
    """H(z) = sum of taps[k] z^-k. Linear-phase taps are exactly symmetric or antisymmetric."""

    taps: tuple[float, ...]


@dataclass(frozen=True)
class Roots:
    """H(z) = gain w^delay prod(1 - zero w) / prod(1 - pole w), with w = z^-stretch.

    Complex roots come in exactly conjugate pairs, real ones have no imaginary part, none is at the
    origin, and roots that belong at z = 1 or z = -1 are exactly there.
    """

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    gain: float
    delay: int = 0
    stretch: int = 1


@dataclass(frozen=True)
class Allpass:
    """H(z) = w^N D(1/w) / D(w), with D(w) = prod(1 - pole w) and w = z^-stretch.

    Numerator and denominator share their coefficients, so rounding keeps it all-pass.
    """

    poles: tuple[complex, ...]
    stretch: int = 1


Subfilter = Taps | Roots | Allpass


@dataclass(frozen=True)
class Mask:
    """Limits on the magnitude, relative to the design's `gain`. Bands are (low, high) in Hz."""

    passbands: tuple[tuple[float, float], ...]
    stopbands: tuple[tuple[float, float], ...]
    ripple_db: float
    attenuation_db: float

    @property
    def passes_dc(self) -> bool:
        return self.passbands[0][0] == 0


@dataclass(frozen=True)
class Factor:
    """B(z) / A(z) in rising powers of z^-1, with a[0] = 1."""

    b: tuple[float, ...]
    a: tuple[float, ...] = (1.0,)


Transfer = tuple[tuple[Factor, ...], ...]
"""The sum, over branches, of the product of each branch's factors."""


@dataclass(frozen=True)
class RateChange:
    """Zeros are put in to raise the rate `up` times, the filter runs, and one sample in `down` is kept."""

    up: int
    down: int
    bit_order: str | None = None
    """If the input is PDM."""


@dataclass(frozen=True)
class RateStage:
    """One step of a filter that changes the rate, as scipy.signal.upfirdn would run it. It may be 1/1."""

    up: int
    down: int
    transfer: Transfer
    kind: str
    """What a reader is told of it, such as "half-band of 23 taps"."""
    part: int = 0
    """In a chain, which of its parts this belongs to."""


@dataclass(frozen=True)
class Design:
    """The product of `subfilters`, which already includes `gain`."""

    subfilters: tuple[Subfilter, ...]
    sample_rate: float
    summary: str
    """One line in fixpole's own words, such as "elliptic low-pass, order 6"."""
    gain: float = 1.0
    """The spec's `gain_db`, as a ratio."""
    mask: Mask | None = None
    family: str | None = None
    prototype_order: int | None = None
    pair: bool = False
    """Whether the doubly complementary partner is wanted as a second output."""
    notes: tuple[str, ...] = ()
    """What the user should be told, such as how a coefficient file was read."""
    as_read: tuple[tuple[float, ...], ...] = ()
    """Each numerator and denominator in turn, as they were understood from a file."""
    given: tuple[Factor, ...] = ()
    """The user's own sections, which finding their roots has not touched. They lack `gain`."""
    parts: tuple["Design", ...] = ()
    """Those of a series, each of which keeps its own mask."""
    change: RateChange | None = None
    """With one, this is the equivalent single filter, and `sample_rate` is `change.up` times the input's."""

    @property
    def input_rate(self) -> float:
        return self.sample_rate / self.change.up if self.change else self.sample_rate

    @property
    def output_rate(self) -> float:
        return self.sample_rate / self.change.down if self.change else self.sample_rate
