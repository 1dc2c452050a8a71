"""The fast, exact simulator, for streams of any length."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..graph import Realization, Setting, Tuning, word_range
from ..setters import parameter_values
from .domains import DomainLoop
from .loops import evaluate, line_starts, specialised, tables
from .plain import pdm_samples, pdm_values, preset_values, primed_values, set_parameters

_CHUNK = 1 << 14
# The general loop does this many terms in about the time that a specialised one takes to compile.
_TERMS_BEFORE_SPECIALISING = 100_000_000
_MOST_TERMS_TO_SPECIALISE = 256


def setting_named(graph: Realization, key: str) -> tuple[Tuning, Setting]:
    for tuning in graph.tunings:
        for setting in (each for each in tuning.settings if each.name == key):
            return tuning, setting
    names = ", ".join(each.name for each in graph.settings)
    mend = f"Its settings are {names}." if names else "Give a key a range in the spec, and build it again."
    raise InputError(f"This filter has no setting {key!r}.\n{mend}")


class Simulator:
    """One channel of a filter. It starts at rest, and keeps its state from call to call."""

    def __init__(self, realization: Realization) -> None:
        self.clipped = 0
        """How many output samples have saturated so far."""
        self._realization = realization
        self._settings, self._parameters = dict[str, int](), dict[str, int]()
        general = realization.changes_rate or not realization.is_plain
        self._domains = DomainLoop(realization) if general else None
        if self._domains:
            return
        self._nodes, self._terms = tables(realization)
        self._starts = line_starts(realization)
        self._ring = np.zeros(1 << self._starts[-1].bit_length(), np.int64)
        self._origin = 0
        self._terms_done = 0

    def set(self, key: str, value: int) -> None:
        """As NAME_set_KEY: `value` counts the range's unit, and is clamped to the range."""
        tuning = self._tuning(key, np.asarray(value))
        self._settings[key] = int(value)
        self._parameters |= set_parameters(tuning, self._settings)

    def _tuning(self, key: str, values: NDArray[Any]) -> Tuning:
        tuning, setting = setting_named(self._realization, key)
        if values.size and values.dtype.kind not in "iu":
            raise InputError(
                f"{key} takes a whole number of its unit, {setting.unit:g}, as its setter in C does.\n"
                f"Give round(value / {setting.unit:g}), from {setting.low} to {setting.high}."
            )
        return tuning

    def prime(self, x: int) -> None:
        """Set the state as if `x` had always been the input. Each setting goes back to its start."""
        self._check(np.asarray([x]))
        self._settings, self._parameters = {}, {}
        self.reprime(x)

    def reprime(self, x: int) -> None:
        """As `prime`, but the settings are kept."""
        self._check(np.asarray([x]))
        graph = self._realization
        values = primed_values(graph, int(x), self._parameters)
        self._fill(values, pdm_samples(graph, int(x)) if graph.is_pdm else values[:1])

    def preset(self, y: int) -> None:
        """Start a controller so that, with zero error, its output is `y` and stays there."""
        graph = self._realization
        low, high = word_range(graph.output_bits)
        if not graph.preset:
            raise InputError("This filter has no integrator to preset.\nUse prime.")
        if not isinstance(y, int | np.integer) or not low <= y <= high:
            raise InputError(
                f"preset takes an output sample, not {y!r}.\nGive an integer from {low} to {high}."
            )
        self._fill(preset_values(graph, int(y), self._parameters), [0])

    def _fill(self, values: list[int], last_inputs: list[int]) -> None:
        if self._domains:
            self._domains.fill(values, np.array(last_inputs))
            return
        self._origin = 0
        for index, value in enumerate(values):
            self._ring[self._starts[index] : self._starts[index + 1]] = value

    def process(
        self, samples: ArrayLike, settings: Mapping[str, ArrayLike] = {}
    ) -> NDArray[np.signedinteger[Any]]:
        """Filter raw integer samples, or bytes of PDM. The result is int16 for Q15 and int32 for Q31.

        Where the rate changes, it holds the outputs that these samples complete. `settings` may give a
        setting a value for each sample, as if `set` were called before each.
        """
        first: NDArray[np.signedinteger[Any]] = self.process_all(samples, settings)[0]
        return first

    def process_all(
        self, samples: ArrayLike, settings: Mapping[str, ArrayLike] = {}
    ) -> NDArray[np.signedinteger[Any]]:
        """As `process`, with one row for each of the filter's outputs."""
        x, moving = np.asarray(samples), {key: np.asarray(values) for key, values in settings.items()}
        self._check(x)
        for key, values in moving.items():
            self._tuning(key, values)
            if values.shape != x.shape:
                raise InputError(
                    f"{key} has {values.size} values for {len(x)} samples.\nGive one for each, or use set."
                )
        if self._domains:
            return self._by_domains(self._domains, x, moving)[np.newaxis]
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

    def _parameter_rows(self, moving: Mapping[str, NDArray[Any]]) -> dict[int, NDArray[np.int64]]:
        """For each parameter's node, its one value, or its value at each sample."""
        graph, rows = self._realization, dict[str, NDArray[np.int64]]()
        for tuning in graph.tunings:
            if any(each.name in moving for each in tuning.settings):
                rows |= parameter_values(tuning, {**self._settings, **moving})
        return {
            v: np.repeat(rows[node.name], graph.samples_per_input)
            if node.name in rows
            else np.array([self._parameters.get(node.name, node.bias)])
            for v, node in enumerate(graph.nodes)
            if node.is_parameter
        }

    def _by_domains(
        self, loop: DomainLoop, x: NDArray[Any], moving: Mapping[str, NDArray[Any]]
    ) -> NDArray[np.signedinteger[Any]]:
        graph, pieces = self._realization, [np.zeros(0, np.int64)]
        for first in range(0, len(x), _CHUNK):
            some = x[first : first + _CHUNK]
            some = pdm_values(graph, some) if graph.is_pdm else some
            rows = self._parameter_rows({key: each[first : first + _CHUNK] for key, each in moving.items()})
            for start in range(0, len(some), loop.chunk):
                own = {v: row[start : start + loop.chunk] if len(row) > 1 else row for v, row in rows.items()}
                y, clipped = loop.run(some[start : start + loop.chunk].astype(np.int64), own)
                pieces.append(y)
                self.clipped += clipped
        for key, values in moving.items() if len(x) else ():
            self.set(key, values[-1])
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
