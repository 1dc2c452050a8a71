"""The commands, on a filter with settings and on a controller."""

import json

import jsonschema
import numpy as np
import pytest
from commands import fixpole
from tuned_cases import span

from fixpole import InputError, Simulator, load_manifest, parse_spec
from fixpole.spec.schema import json_schema

SPEC = """
sample_rate = 8000
target = "cortex-m4"

[filter.rotor]
response = "notch"
center = { Min = "80 Hz", max = "0.6 kHz", start = 200 }
q = 5

[filter.loop]
response = "pid"
kp = 0.5
ki = 100
output_max = 9000
"""


@pytest.fixture
def folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.toml").write_text(SPEC)
    assert fixpole(capsys, "build", "f.toml", "-o", ".").code == 0
    np.save("in.npy", np.random.default_rng(0).integers(-9000, 9000, (70_000, 2)).astype(np.int16))
    return tmp_path


def test_the_header_and_the_summary_say_what_can_be_set(folder, capsys):
    header, said = (folder / "rotor.h").read_text(), fixpole(capsys, "build", "f.toml", "-o", ".").out
    assert (
        "void rotor_set_center(rotor_state *s, int32_t value);" in header
        and "two cores need a lock" in header
    )
    assert (
        "center: 80 to 600 Hz, in counts of 0.001 Hz; it starts at 200 Hz" in said
        and said.count("Kept the") == 2
    )
    assert "void loop_preset(loop_state *s, int16_t y);" in (folder / "loop.h").read_text()
    assert "-32768 to 9000, with anti-windup" in said


@pytest.mark.parametrize(
    ("old", "new"), [("0.6 kHz", "0.7 kHz"), ("start = 200", "start = 201"), ("9000", "9001")]
)
def test_another_range_or_limit_makes_a_build_stale(old, new, folder, capsys):
    assert fixpole(capsys, "build", "f.toml", "-o", ".", "--check").code == 0
    (folder / "f.toml").write_text(SPEC.replace(old, new))
    assert fixpole(capsys, "build", "f.toml", "-o", ".", "--check").code == 1


@pytest.mark.parametrize(
    ("text", "ends"), [("center=123.4", (123400, 123400)), ("Center=0.6kHz..80", (600000, 80000))]
)
def test_run_fixes_or_sweeps_a_setting(text, ends, folder, capsys):
    done = fixpole(capsys, "run", "rotor.json", "in.npy", "out.npy", "--set", text, "--prime")
    x, simulator = np.load("in.npy")[:, 1], Simulator(load_manifest("rotor.json").realization)
    simulator.prime(int(x[0]))
    settings = np.rint(np.linspace(*ends, len(x))).astype(int)
    assert (done.code, done.err) == (0, "")
    np.testing.assert_array_equal(np.load("out.npy")[:, 1], simulator.process(x, {"center": settings}))


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("run rotor.json in.npy out.npy --set center=900", 0, "center is clamped to its range, 80 to 600 Hz"),
        ("run rotor.json in.npy out.npy --set q=3", 2, "Its settings are center"),
        ("run loop.json in.npy out.npy --set kp=3", 2, "Give a key a range in the spec"),
        ("run rotor.json in.npy out.npy --set center", 2, "Write KEY=VALUE"),
        ("run rotor.json in.npy out.npy --set center=80...90", 2, "Write KEY=VALUE"),
        ("run rotor.json in.npy out.npy --set center=3dB", 2, "center=3dB"),
        ("run rotor.json in.npy out.npy --set center=90 --set center=99", 2, "twice"),
        ("run loop.json in.npy out.npy", 0, ""),
        ("design f.toml --json --plot plot.png", 0, ""),
        ("study f.toml --filter rotor", 2, "this one has a range"),
        ("export f.toml -o cmsis --filter loop", 2, "this one has an integrator"),
    ],
)
def test_each_command_works_or_says_why_not(arguments, code, words, folder, capsys):
    done = fixpole(capsys, *arguments.split())
    assert done.code == code and words in done.err


def test_the_simulator_takes_the_integers_of_the_c(folder):
    simulator = Simulator(load_manifest("rotor.json").realization)
    with pytest.raises(InputError, match=r"Give round\(value / 0.001\), from 80000 to 600000"):
        simulator.set("center", 123.4)
    with pytest.raises(InputError, match="2 values for 3 samples"):
        simulator.process([1, 2, 3], {"center": [80000, 90000]})
    with pytest.raises(InputError, match="no integrator"):
        simulator.preset(0)


def test_an_edited_table_is_noticed(folder):
    stored = json.loads((folder / "rotor.json").read_text())
    stored["realization"]["tunings"][0]["lookups"][0]["rows"][0][3] += 1
    (folder / "rotor.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match="does not match its checksum"):
        load_manifest("rotor.json")


@pytest.mark.parametrize(
    ("keys", "is_valid"),
    [
        ({"cutoff": span(80, "0.6 kHz", start=90, unit=1)}, True),
        ({"gain_db": {"MIN": -6, "max": 0}}, True),
        ({"q": {"min": 1}}, False),
        ({"q": span(1, 2, step=1)}, False),
        ({"sample_rate": span(1, 2)}, False),
    ],
)
def test_the_schema_knows_ranges(keys, is_valid):
    document = {"filter": {"f": {"sample_rate": 8000, "response": "lowpass", "cutoff": 100, "q": 1} | keys}}
    assert jsonschema.Draft7Validator(json_schema()).is_valid(document) == is_valid
    if is_valid:
        assert parse_spec(document)["f"].ranges
