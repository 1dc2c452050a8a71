"""The spec keys that say how a filter is realised, with their defaults filled in."""

import math
from dataclasses import dataclass

from ..cores import core_folders
from ..graph import word_range

FORMATS = {"q15": 16, "q31": 32}
TARGETS = tuple(core_folders())
STRUCTURES = ("auto", "direct", "cascade", "parallel", "allpass")
FORMS = ("auto", "df1", "df2", "tdf2", "delta", "svf", "coupled", "mixed")
SCALINGS = ("worst_case", "peak", "l2")
DC_MODES = ("exact", "free")


@dataclass(frozen=True)
class Options:
    """Samples keep their units: with `input_bits = 12`, 4095 counts in is 4095 counts out."""

    format: str = "q15"
    target: str = "generic"
    snr_db: float = 90.0
    tolerance_db: float = 0.1
    floor_db: float = 70.0
    dc: str = "exact"
    structure: str = "auto"
    form: str = "auto"
    coefficient_bits: int | None = None
    state_bits: int | None = None
    optimize: str = "speed"
    scaling: str = "worst_case"
    input_bits: int | None = None
    input_unsigned: bool = False
    zero_phase: bool = False
    channels: int = 1
    block_size: int = 64
    max_flash: int | None = None
    max_ram: int | None = None
    output_format: str | None = None
    """None where it is `format`."""
    output_min: int | None = None
    output_max: int | None = None
    anti_windup: bool | None = None
    """None unless it was written: the default depends on the design."""

    @property
    def has_limits(self) -> bool:
        return (self.output_min, self.output_max) != (None, None)

    @property
    def output_range(self) -> tuple[int, int]:
        low, high = word_range(self.output_bits)
        return (
            low if self.output_min is None else self.output_min,
            high if self.output_max is None else self.output_max,
        )

    @property
    def sample_bits(self) -> int:
        return FORMATS[self.format]

    @property
    def output_bits(self) -> int:
        return FORMATS[self.output_format or self.format]

    @property
    def output_scale(self) -> float:
        """An LSB of the input, in LSB of the output."""
        return 2.0 ** (self.output_bits - self.sample_bits)

    @property
    def full_scale(self) -> int:
        """Half the span of the input, in LSB of the output: the amplitude that `snr_db` refers to."""
        return int(self.output_scale * (1 << (self.input_bits or self.sample_bits) - 1))

    def snr_over(self, noise_power: float) -> float:
        """In dB, of a full-scale sine over noise of this power, in LSB^2."""
        return 10 * math.log10(0.5 * self.full_scale**2 / max(noise_power, 1e-12))

    @property
    def input_range(self) -> tuple[int, int]:
        half = 1 << (self.input_bits or self.sample_bits) - 1
        return (0, 2 * half - 1) if self.input_unsigned else (-half, half - 1)

    @property
    def largest_lsb(self) -> float:
        """The largest input, in LSB of the output."""
        return max(map(abs, self.input_range)) * self.output_scale
