"""The fast, exact simulator, for streams of any length."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..graph import Realization, word_range
from .domains import DomainLoop
from .loops import evaluate, line_starts, specialised, tables
from .plain import pdm_samples, pdm_values, primed_values

_CHUNK = 1 << 14
# The general loop does this many terms in about the time that a specialised one takes to compile.
_TERMS_BEFORE_SPECIALISING = 100_000_000
_MOST_TERMS_TO_SPECIALISE = 256


class Simulator:
    """One channel of a filter. It starts at rest, and keeps its state from call to call."""

    def __init__(self, realization: Realization) -> None:
        self.clipped = 0
        """How many output samples have saturated so far."""
        self._realization = realization
        self._domains = DomainLoop(realization) if realization.changes_rate else None
        if self._domains:
            return
        self._nodes, self._terms = tables(realization)
        self._starts = line_starts(realization)
        self._ring = np.zeros(1 << self._starts[-1].bit_length(), np.int64)
        self._origin = 0
        self._terms_done = 0

    def prime(self, x: int) -> None:
        """Set the state as if `x` had always been the input."""
        self._check(np.asarray([x]))
        values = primed_values(self._realization, int(x))
        if self._domains:
            before = pdm_samples(self._realization, int(x)) if self._realization.is_pdm else values[:1]
            self._domains.fill(values, np.array(before))
            return
        self._origin = 0
        for index, value in enumerate(values):
            self._ring[self._starts[index] : self._starts[index + 1]] = value

    def process(self, samples: ArrayLike) -> NDArray[np.signedinteger[Any]]:
        """Filter raw integer samples, or bytes of PDM. The result is int16 for Q15 and int32 for Q31.

        Where the rate changes, it holds the outputs that these samples complete.
        """
        first: NDArray[np.signedinteger[Any]] = self.process_all(samples)[0]
        return first

    def process_all(self, samples: ArrayLike) -> NDArray[np.signedinteger[Any]]:
        """As `process`, with one row for each of the filter's outputs."""
        x = np.asarray(samples)
        self._check(x)
        if self._domains:
            return self._changing_rate(self._domains, x)[np.newaxis]
        outputs = len(self._realization.outputs)
        result = np.empty((outputs, len(x)), f"int{self._realization.output_bits}")
        self._terms_done += len(x) * len(self._terms)
        long = self._terms_done > _TERMS_BEFORE_SPECIALISING and len(self._terms) <= _MOST_TERMS_TO_SPECIALISE
        loop = specialised(self._realization) if long else None
        for start in range(0, len(x), _CHUNK):
            chunk = x[start : start + _CHUNK].astype(np.int64)
            y = np.empty((outputs, len(chunk)), np.int64)
            arguments = self._ring, self._origin, chunk, y
            self.clipped += loop(*arguments) if loop else evaluate(self._nodes, self._terms, *arguments)
            self._origin = (self._origin - len(chunk)) % len(self._ring)
            result[:, start : start + _CHUNK] = y
        return result

    def _changing_rate(self, loop: DomainLoop, x: NDArray[Any]) -> NDArray[np.signedinteger[Any]]:
        graph, pieces = self._realization, [np.zeros(0, np.int64)]
        x = pdm_values(graph, x) if graph.is_pdm else x
        for start in range(0, len(x), loop.chunk):
            y, clipped = loop.run(x[start : start + loop.chunk].astype(np.int64))
            pieces.append(y)
            self.clipped += clipped
        return np.concatenate(pieces).astype(f"int{graph.output_bits}")

    def _check(self, x: NDArray[Any]) -> None:
        bits = self._realization.sample_bits
        if self._realization.is_pdm:
            if x.ndim != 1 or (x.size and (x.dtype.kind not in "iu" or x.min() < 0 or x.max() > 255)):
                raise InputError(
                    "This filter takes one channel of PDM, as bytes from 0 to 255 of eight samples each.\n"
                    "Pack the bits with numpy.packbits, and use one Simulator for each channel."
                )
            return
        low, high = word_range(bits)
        if x.ndim != 1 or (x.size and x.dtype.kind not in "iu"):
            raise InputError(
                f"The simulator takes one channel of integers, not {x.dtype} of shape {x.shape}.\n"
                f"Scale full-scale units by {-low} and round them, and use one Simulator for each channel."
            )
        if x.size and not np.can_cast(x.dtype, f"int{bits}") and (x.min() < low or x.max() > high):
            raise InputError(
                f"The samples run from {x.min()} to {x.max()}, but Q{bits - 1} holds {low} to {high}.\n"
                "Scale them down, or build the filter in a wider format."
            )
