"""A recording through a finished filter."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError
from .files.recordings.cells import Notation
from .files.recordings.filtering import Filtered, count_rows, filter_recording
from .files.recordings.recording import Reading
from .graph import Realization
from .manifest import Manifest
from .simulate.stream import Simulator, setting_named
from .spec.ranges import key_unit, real_value

Ends = tuple[float, float]


class _Swept(Simulator):
    """Each setting goes in a straight line from one count to another, over so many rows."""

    def __init__(self, counts: Mapping[str, Ends], rows: int, realization: Realization) -> None:
        super().__init__(realization)
        self._sweeps = {key: ends for key, ends in counts.items() if ends[0] != ends[1]}
        self._rows, self._done = rows, 0
        for key, (first, _) in counts.items():
            self.set(key, round(first))

    def prime(self, x: int) -> None:
        self.reprime(x)

    def process_all(self, samples: Any, settings: Mapping[str, Any] = {}) -> NDArray[np.signedinteger[Any]]:
        rows, self._done = np.arange(self._done, self._done + len(samples)), self._done + len(samples)
        shares = rows / max(self._rows - 1, 1)
        moving = {key: np.rint(a + (b - a) * shares).astype(np.int64) for key, (a, b) in self._sweeps.items()}
        return super().process_all(samples, moving)


def _counts(graph: Realization, settings: Mapping[str, float | Ends]) -> tuple[dict[str, Ends], list[str]]:
    """With a warning for each that leaves its range."""
    counts, warnings = {}, []
    for key, given in settings.items():
        setting, ends = setting_named(graph, key)[1], np.ravel(given)
        if ends.size not in (1, 2) or ends.dtype.kind not in "iuf" or not np.isfinite(ends).all():
            raise InputError(f"{key} is set to {given!r}.\nGive a finite number, or the two ends of a sweep.")
        first, last = np.clip(ends[[0, -1]] / setting.unit, -1e15, 1e15).tolist()
        counts[key] = first, last
        if not setting.low <= round(min(first, last)) <= round(max(first, last)) <= setting.high:
            low, high = (real_value(setting, end) for end in (setting.low, setting.high))
            warnings.append(
                f"{key} is clamped to its range, {low:.10g} to {high:.10g}{key_unit(setting.key)}."
            )
    return counts, warnings


def run_file(
    manifest: Manifest,
    source: str | Path,
    destination: str | Path,
    *,
    columns: Sequence[str] = (),
    full_scale: float | None = None,
    numbers: Notation | None = None,
    prime: bool = False,
    settings: Mapping[str, float | Ends] = {},
    overwrite: bool = False,
    advance: Callable[[float], None] = lambda share: None,
) -> Filtered:
    """Filter a WAV, CSV, .npy or .pdm file as `fixpole run` does. The result has `summary` and `warnings`.

    Each of `settings` is a value in its key's own unit, or a pair to sweep from the first row to the last.
    """
    graph, reading = manifest.realization, Reading(columns, full_scale, numbers)
    counts, warnings = _counts(graph, settings)
    sweeps = any(first != last for first, last in counts.values())
    rows = count_rows(Path(source), reading, graph.sample_bits, manifest.channels) if sweeps else 0
    filtered = filter_recording(
        partial(_Swept, counts, rows) if counts else Simulator,
        graph,
        manifest.sample_rate,
        Path(source),
        Path(destination),
        channels=manifest.channels,
        columns=columns,
        full_scale=full_scale,
        numbers=numbers,
        prime=prime,
        overwrite=overwrite,
        advance=advance,
    )
    return replace(filtered, warnings=(*warnings, *filtered.warnings))
