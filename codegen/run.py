"""A recording through a finished filter."""

from collections.abc import Callable, Sequence
from pathlib import Path

from .files.recordings.cells import Notation
from .files.recordings.filtering import Filtered, filter_recording
from .manifest import Manifest
from .simulate.stream import Simulator


def run_file(
    manifest: Manifest,
    source: str | Path,
    destination: str | Path,
    *,
    columns: Sequence[str] = (),
    full_scale: float | None = None,
    numbers: Notation | None = None,
    prime: bool = False,
    overwrite: bool = False,
    advance: Callable[[float], None] = lambda share: None,
) -> Filtered:
    """Filter a WAV, CSV, .npy or .pdm file as `fixpole run` does. The result has `summary` and `warnings`."""
    return filter_recording(
        Simulator,
        manifest.realization,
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
