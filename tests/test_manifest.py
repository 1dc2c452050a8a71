"""Manifests that users stored keep their bits; damaged ones are refused.

The files in stored/ were written by the release that introduced their format. Never regenerate them:
add a folder for each new manifest_version.
"""

import json
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from promises import run
from toolchains import require

from fixpole import InputError, Simulator, load_manifest, load_spec, write_filter
from fixpole.clocks import output_count
from fixpole.emit.seal import intact_subject
from fixpole.manifest import VERSION, checksum
from fixpole.verify.runner import run_compiled

STORED = Path(__file__).parent / "stored"
MANIFESTS = sorted(STORED.glob("*/*.json"))


def test_every_format_version_has_fixtures():
    assert {json.loads(path.read_text())["manifest_version"] for path in MANIFESTS} == set(
        range(1, VERSION + 1)
    )


@pytest.mark.parametrize("path", MANIFESTS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_manifest_keeps_its_bits(path, tmp_path):
    manifest = load_manifest(path)
    # Where the rate changes, the two differ in length.
    x, expected = (
        np.load(path.with_suffix(".npz")).values() if manifest.stages else np.load(path.with_suffix(".npy"))
    )
    simulator = Simulator(manifest.realization)
    simulator.prime(x[0])
    np.testing.assert_array_equal(simulator.process(x), expected)
    require(manifest.target)
    write_filter(manifest, tmp_path)
    frames, wanted = (np.column_stack([each] * manifest.channels).squeeze() for each in (x, expected))
    y = run_compiled(tmp_path, manifest.name, frames, manifest.target, prime=int(x[0]))
    np.testing.assert_array_equal(y, wanted)


@pytest.mark.parametrize("path", sorted(STORED.glob("version5/*.npz")), ids=lambda path: path.stem)
def test_stored_setters_and_presets_keep_their_bits(path):
    graph, stored = load_manifest(path.with_suffix(".json")).realization, dict(np.load(path))
    simulator, x, expected = Simulator(graph), stored.pop("x"), stored.pop("y")
    if graph.preset:
        simulator.preset(1234)
    np.testing.assert_array_equal(simulator.process(x, stored), expected)


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.toml")), ids=lambda path: path.parent.name)
def test_a_stored_spec_still_opens_whole(path):
    assert set(load_spec(path)) >= {each.stem for each in path.parent.glob("*.json")}


def edited(tmp_path, change, path=MANIFESTS[0]):
    stored = json.loads(path.read_text())
    change(stored)
    (tmp_path / "m.json").write_text(json.dumps(stored))
    return tmp_path / "m.json"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m.update(manifest_version=VERSION + 1), "newer fixpole"),
        (lambda m: m.pop("manifest_version"), "manifest_version"),
        (lambda m: m.pop("realization"), "realization"),
        (lambda m: m.update(snr_db="high"), "snr_db"),
        (lambda m: m.update(sample_rate=float("nan")), "not finite"),
        (lambda m: m.update(name="../x"), "C identifier"),
        (lambda m: m.update(name="int"), "keyword"),
        (lambda m: m.update(target="z80"), "cortex-m4"),
        (lambda m: m.update(form="zz"), "df1"),
        (lambda m: m.update(promises=[]), "settling"),
        (lambda m: m["realization"]["nodes"][1]["terms"][0].update(weight=3), "checksum"),
    ],
)
def test_damage_is_named(tmp_path, change, words):
    with pytest.raises(InputError, match=words):
        load_manifest(edited(tmp_path, change))


def resealed(stored):
    uncovered = "manifest_version", "name", "fixpole_version", "spec_file", "checksum", "evidence_checksum"
    stored["checksum"] = checksum(stored["realization"])
    if "evidence_checksum" in stored:
        stored["evidence_checksum"] = checksum({k: v for k, v in stored.items() if k not in uncovered})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m["blocks"][0].update(kind="sections"), "with its fields"),
        (lambda m: m["blocks"][0]["fields"].update(line=1), "not what it says"),
        (lambda m: m["blocks"].pop(), "does not cover"),
        (lambda m: m["blocks"].reverse(), "blocks.0"),
        (lambda m: m.update(output_format="q31"), "output_format"),
        (lambda m: m.update(channels=0), "channels"),
        (lambda m: m.update(max_ram=8), "budgets"),
    ],
)
def test_blocks_that_are_not_those_of_the_graph_are_refused(tmp_path, change, words):
    with pytest.raises(InputError, match=words):
        load_manifest(edited(tmp_path, lambda m: (change(m), resealed(m)), STORED / "version3/path.json"))


def claim_everything(stored):
    stored["meets_spec"] = True
    stored["promises"] = [evidence | {"kept": True} for evidence in stored["promises"]]
    stored["reached"]["margin_db"], stored["snr_db"] = 1.0, 200.0


def as_version_1(stored):
    stored["manifest_version"] = 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m.update(meets_spec=True), "meets_spec"),
        (claim_everything, "evidence_checksum"),
        (as_version_1, "keys of version 2"),
        (lambda m: m["transfer"][0][0].update(b=[1.0]), "evidence_checksum"),
        (lambda m: m["asked"].update(tolerance_db=6), "evidence_checksum"),
        (lambda m: m.update(digest="0"), "evidence_checksum"),
        (lambda m: m.pop("evidence_checksum"), "evidence_checksum"),
    ],
)
def test_a_forced_manifest_cannot_be_edited_into_a_proven_one(tmp_path, change, words):
    assert not load_manifest(STORED / "version2/forced.json").meets_spec
    with pytest.raises(InputError, match=words):
        load_manifest(edited(tmp_path, change, STORED / "version2/forced.json"))


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m["promises"][1].update(kept=False),
        lambda m: m.update(snr_db=1.0),
        lambda m: m["reached"].update(margin_db=-1.0),
        lambda m: m.update(error_bound_lsb=None),
    ],
)
def test_nor_may_one_of_version_1_claim_what_its_figures_deny(tmp_path, change):
    with pytest.raises(InputError, match="promises"):
        load_manifest(edited(tmp_path, change))


def test_version_1_gains_its_figures_for_a_step():
    stored = json.loads((STORED / "version1/classic.json").read_text())
    step = run(stored["transfer"], np.ones(500))
    reached = load_manifest(STORED / "version1/classic.json").reached
    assert reached.dc_gain == pytest.approx(step[-1])
    assert reached.overshoot_percent == pytest.approx(100 * (step.max() / step[-1] - 1), abs=0.006)


def places(value):
    """Each (container, key) in a JSON document."""
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


VALUES = [
    None,
    True,
    0,
    -1,
    2,
    63,
    2**70,
    1e-320,
    1e308,
    -0.999999,
    1.5,
    "",
    "x",
    "*/",
    [],
    {},
    [[]],
    [0],
    [1.0, 1.0],
]


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32))
def test_a_mutated_manifest_gives_a_filter_or_an_error(tmp_path_factory, seed):
    """Half of them get new checksums, to reach what lies behind those."""
    random = Random(seed)
    folder, stored = tmp_path_factory.mktemp("mutated"), json.loads(random.choice(MANIFESTS).read_text())
    for _ in range(random.randint(1, 2)):
        part = {key: value for key, value in stored.items() if key != "realization"}
        container, key = random.choice(list(places(stored if random.random() < 0.5 else part)))
        container = stored if container is part else container
        if random.random() < 0.2:
            del container[key]
        else:
            container[key] = deepcopy(random.choice(VALUES))
    if random.random() < 0.5 and "realization" in stored:
        resealed(stored)
    (folder / "m.json").write_text(json.dumps(stored))
    try:
        manifest = load_manifest(folder / "m.json")
    except InputError as error:
        assert "m.json" in str(error)
        return
    assert len(write_filter(manifest, folder / "out")) == 3
    count = output_count(manifest.realization, 3) if manifest.stages else 3
    assert Simulator(manifest.realization).process([1, 0, 1]).shape == (count,)


@pytest.mark.parametrize("keep", [0, 1, 300, -3])
def test_a_cut_off_manifest_is_refused(tmp_path, keep):
    (tmp_path / "m.json").write_text(MANIFESTS[0].read_text()[:keep])
    with pytest.raises(InputError, match=r"m\.json"):
        load_manifest(tmp_path / "m.json")


def test_a_reformatted_manifest_is_the_same(tmp_path):
    text = json.dumps(json.loads(MANIFESTS[0].read_text()), sort_keys=True, indent="\t")
    (tmp_path / "m.json").write_bytes(text.replace(".0,", ",").replace("\n", "\r\n").encode("utf-16"))
    assert load_manifest(tmp_path / "m.json") == load_manifest(MANIFESTS[0])


@pytest.mark.parametrize(
    "text", ["*/ #error out", "/* nested", "??/", "joined\\", "two\nlines */", "*\\\n/ é"]
)
def test_text_cannot_leave_a_comment(tmp_path, text):
    require("generic")
    manifest = load_manifest(MANIFESTS[0])
    promises = tuple(replace(each, detail=text, method=text) for each in manifest.promises)
    write_filter(replace(manifest, summary=text, form=text, promises=promises), tmp_path)
    assert run_compiled(tmp_path, manifest.name, [0]).tolist() == [0]


def test_the_last_line_of_a_stored_header_still_names_its_manifest(tmp_path):
    """Or `build --check` would turn red with a new release."""
    write_filter(load_manifest(STORED / "version2/table.json"), tmp_path)
    old, new = (
        intact_subject((folder / "table.h").read_bytes()) for folder in (STORED / "version2", tmp_path)
    )
    assert old == new is not None
