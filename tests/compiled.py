"""A built filter's C, compiled and run."""

import numpy as np
from toolchains import require

from fixpole import verify_folder, write_filter
from fixpole.verify.runner import run_compiled


def compiled(built, folder, target, **how):
    """A function like `built.simulate`, which runs the C on `target`."""
    require(target)
    write_filter(built.manifest, folder)
    return lambda x, prime=None: run_compiled(folder, built.manifest.name, x, target, prime=prime, **how)


def check_same_bits(built, folder, *targets, **how):
    """A short hostile run, primed, in blocks that leave a remainder."""
    low, high = built.input_range
    rng = np.random.default_rng(0)
    x = np.r_[
        rng.integers(low, high, 400), np.full(300, low), np.full(300, high), rng.choice([low, high], 200)
    ]
    columns = [np.roll(x, 211 * k) for k in range(built.manifest.channels)]
    levels = [high // (3 + k) for k in range(len(columns))]
    expected = np.column_stack(list(map(built.simulate, columns, levels))).squeeze()
    for target in dict.fromkeys(targets):
        run = compiled(built, folder, target, **{"block": 23} | how)
        y = run(np.column_stack(columns).squeeze(), prime=np.squeeze(levels))
        np.testing.assert_array_equal(y, expected, target)


def check_verifies(built, folder, *targets):
    require(*targets)
    write_filter(built.manifest, folder)
    assert verify_folder(folder, targets).failures == ()
