"""A built filter's C, compiled and run."""

import numpy as np
from toolchains import require

from fixpole import Simulator, verify_folder, write_filter
from fixpole.verify.runner import run_compiled


def compiled(built, folder, target, **how):
    """A function like `built.simulate`, which runs the C on `target`."""
    require(target)
    write_filter(built.manifest, folder)
    return lambda x, prime=None: run_compiled(folder, built.manifest.name, x, target, prime=prime, **how)


def check_same_bits(built, folder, *targets, **how):
    check_frames(built.manifest, folder, *targets, **how)


def check_frames(manifest, folder, *targets, **how):
    """A short hostile run, primed, in blocks that leave a remainder. Each channel has its own samples."""
    (low, high), rng = manifest.realization.taken_range, np.random.default_rng(0)
    x = np.r_[
        rng.integers(low, high, 400), np.full(300, low), np.full(300, high), rng.choice([low, high], 200)
    ]
    columns = [np.roll(x, 211 * k) for k in range(manifest.channels)]
    levels, expected = [high // (3 + k) for k in range(len(columns))], []
    for column, level in zip(columns, levels, strict=True):
        simulator = Simulator(manifest.realization)
        simulator.prime(level)
        expected.append(simulator.process(column))
    write_filter(manifest, folder)
    for target in dict.fromkeys(targets):
        require(target)
        frames, how = np.column_stack(columns).squeeze(), {"block": 23, "prime": np.squeeze(levels)} | how
        y = run_compiled(folder, manifest.name, frames, target, **how)
        np.testing.assert_array_equal(y, np.column_stack(expected).squeeze(), target)


def check_verifies(built, folder, *targets):
    require(*targets)
    write_filter(built.manifest, folder)
    assert verify_folder(folder, targets).failures == ()
