"""Each channel of a frame gives the bits that it would give alone, at about the same cost."""

import re
from dataclasses import replace

import golden_files
import numpy as np
import pytest
from compiled import check_frames
from toolchains import require

from fixpole import Simulator, verify_folder, write_filter
from fixpole.verify.measure import measure
from fixpole.verify.runner import run_compiled


def with_channels(manifest, channels, **keys):
    return replace(manifest, channels=channels, **keys).repriced()


@pytest.mark.parametrize(
    ("name", "core", "channels"),
    [
        ("ecg_baseline", "cortex-m4", 2),
        ("imu", "cortex-m4", 3),
        ("hifi", "cortex-m4", 2),
        ("fir_short", "cortex-m4", 3),
        ("imu", "cortex-m0plus", 2),
        ("telephone", "cortex-m0plus", 3),
        ("fir_lowpass", "cortex-m0plus", 3),
    ],
)
@pytest.mark.sampled(every=2)
def test_a_sample_costs_about_the_same_as_in_one_channel(name, core, channels, tmp_path):
    require(core)
    one = golden_files.corpus_filter(name, core)
    check_frames(with_channels(one, channels), tmp_path, core)
    several, (block, single) = measure(tmp_path / f"{name}.c", name, core), golden_files.count(name, core)
    assert several.block_instructions <= 1.15 * block
    assert several.single_instructions <= 1.15 * single
    assert several.state_bytes == channels * one.cost.state_bytes


@pytest.mark.parametrize(("name", "channels"), [("fir_loop", 2), ("running_sum", 64), ("parallel", 9)])
def test_any_count_on_any_kind(name, channels, tmp_path):
    manifest = with_channels(golden_files.kind(name), channels)
    check_frames(manifest, tmp_path, manifest.target)


def test_both_outputs_of_a_pair_come_in_frames(tmp_path):
    manifest = with_channels(golden_files.kind("allpass_pair"), 2)
    require("generic")
    write_filter(manifest, tmp_path)
    x = np.random.default_rng(0).integers(-32768, 32768, (100, 2))
    expected = np.stack([Simulator(manifest.realization).process_all(column) for column in x.T], axis=-1)
    np.testing.assert_array_equal(run_compiled(tmp_path, manifest.name, x, pair=True), expected)


def test_verify_runs_every_function_on_frames_and_names_a_wrong_channel(tmp_path):
    manifest = with_channels(golden_files.kind("cascade_q15"), 2)
    require(manifest.target)
    write_filter(manifest, tmp_path, self_test=True)
    assert verify_folder(tmp_path, [manifest.target]).failures == ()
    source = tmp_path / "cascade_q15.c"
    crossed, count = re.subn(r"(out\[1\] = .*)&s->channel\[1\]", r"\1&s->channel[0]", source.read_text())
    assert count == 1
    source.write_text(crossed)
    failures = verify_folder(tmp_path, [manifest.target]).failures
    assert len(failures) == 3 and all("of channel 1" in each.failure for each in failures)
