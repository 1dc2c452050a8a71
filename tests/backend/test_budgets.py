"""block_size, max_flash and max_ram, held against what the compiler makes."""

import re
from dataclasses import replace

import golden_files
import promises
import pytest
from commands import fixpole
from compiled import check_frames, check_same_bits
from toolchains import require

from fixpole import PromiseError, verify_folder, write_filter
from fixpole.verify.measure import measure

FIR = {"sample_rate": 8000, "response": "lowpass", "family": "window", "order": 46, "cutoff": 1000}
BUDGETS = {"max_flash": 900, "max_ram": 8}
POLE = {"sample_rate": 8000, "response": "one_pole", "pole": 0.9}


def measured(manifest, folder, block=64, **keys):
    require(manifest.target)
    manifest = replace(manifest, **keys).repriced()
    write_filter(manifest, folder)
    found = measure(folder / f"{manifest.name}.c", manifest.name, manifest.target, block)
    assert found.block_flash_bytes <= manifest.cost.flash_bytes
    assert found.state_bytes == manifest.cost.state_bytes
    return found


@pytest.mark.parametrize("name", golden_files.KINDS)
def test_the_model_of_flash_errs_high_and_that_of_ram_is_exact(name, tmp_path):
    manifest = golden_files.kind(name)
    core = "cortex-m33" if manifest.target == "generic" else manifest.target
    assert measured(manifest, tmp_path, target=core).block_flash_bytes > 0


@pytest.mark.parametrize(("name", "core"), [("antialias", "cortex-m4"), ("fir_lowpass", "cortex-m0plus")])
def test_less_flash_buys_less_speed_and_the_same_bits(name, core, tmp_path):
    manifest, budgets = golden_files.corpus_filter(name, core), (4000, 1500, 600)
    found = [measured(manifest, tmp_path, max_flash=budget) for budget in budgets]
    assert all(each.block_flash_bytes <= budget for each, budget in zip(found, budgets, strict=True))
    assert found[0].block_instructions < found[1].block_instructions < found[2].block_instructions
    check_frames(replace(manifest, max_flash=1500), tmp_path, core)


def test_code_for_an_interrupt_is_smaller_and_sooner_done(tmp_path):
    manifest = golden_files.corpus_filter("antialias", "cortex-m4")
    usual, single = (measured(manifest, tmp_path, 1, block_size=size) for size in (64, 1))
    assert single.block_instructions < usual.block_instructions
    assert single.block_flash_bytes < usual.block_flash_bytes / 4
    check_frames(replace(manifest, block_size=1), tmp_path, "cortex-m4")


def test_a_block_that_is_no_power_of_two_is_tuned_for(tmp_path):
    manifest = golden_files.corpus_filter("mains", "cortex-m4")
    usual, tuned = (measured(manifest, tmp_path, 10, block_size=size) for size in (64, 10))
    assert tuned.block_instructions < 0.6 * usual.block_instructions


def test_little_ram_stores_each_sample_once_and_plenty_costs_nothing(tmp_path):
    free, tight, ample = (
        promises.build(FIR | {"target": "cortex-m3"} | keys)
        for keys in ({}, {"max_ram": 120}, {"max_ram": 999})
    )
    assert measured(tight.manifest, tmp_path).state_bytes <= 120 < free.stored["cost"]["state_bytes"]
    assert ample.stored["cost"] == free.stored["cost"]
    check_same_bits(tight, tmp_path, "cortex-m3")


@pytest.mark.parametrize(("keys", "key"), [(POLE, "max_flash"), (FIR, "max_flash"), (FIR, "max_ram")])
def test_a_budget_that_is_too_small_is_told_the_least(keys, key):
    keys = keys | {"target": "cortex-m0plus"}
    with pytest.raises(PromiseError, match=f"{key} \\(20 bytes\\) is too small") as failure:
        promises.build(keys | {key: 20})
    least = int(re.search(rf"set {key} = (\d+)", str(failure.value))[1])
    assert promises.build(keys | {key: least}).stored["meets_spec"]
    assert not promises.build(keys | {key: least - 1}, force=True).stored["meets_spec"]


@pytest.mark.parametrize("header_only", [False, True])
def test_verify_measures_both_and_fails_code_that_has_grown(header_only, tmp_path):
    require("avr")
    manifest = promises.build({"sample_rate": 1, "taps": [0.5, 0.5], "target": "avr"} | BUDGETS).manifest
    write_filter(manifest, tmp_path, header_only=header_only)
    header = tmp_path / "f.h"
    text = header.read_text().replace("} f_state;", "    char more[9];\n} f_state;")
    header.write_text(text)
    (check,) = verify_folder(tmp_path, ["avr"]).failures
    assert (check.level, check.failure) == ("budgets", "it takes 11 bytes, and max_ram is 8")
    assert 0 < int(re.search(r"(\d+) bytes, and max_flash", check.measured)[1]) <= BUDGETS["max_flash"]


def test_a_forced_or_moved_filter_that_does_not_fit_says_so(tmp_path, capsys):
    spec = tmp_path / "f.toml"
    keys = '[filter.f]\nsample_rate = 1\ntaps = [0.5, 0.25]\ntarget = "cortex-m4"\nmax_flash = '
    spec.write_text(f'{keys}"200 bytes"')
    assert fixpole(capsys, "build", spec, "-o", tmp_path).code == 0
    moved = fixpole(capsys, "build", tmp_path / "f.json", "-o", tmp_path / "avr", "--target", "avr")
    assert (moved.code, "max_flash (200 bytes) is too small" in moved.err) == (1, True)
    spec.write_text(f"{keys}8")
    assert fixpole(capsys, "build", spec, "-o", tmp_path, "--force").code == 0
    assert fixpole(capsys, "build", spec, "-o", tmp_path).code == 1
    require("cortex-m4")
    verified = fixpole(capsys, "verify", tmp_path, "--target", "cortex-m4")
    assert (verified.code, "and max_flash is 8" in verified.out) == (1, True)
