"""A change of rate through each command, and the mistakes that one can make with it."""

import json

import jsonschema
import numpy as np
import pytest
import soundfile
from commands import fixpole
from golden_files import GOLDEN, kind
from scipy import signal

from fixpole import Simulator, load_manifest

MASK = {"sample_rate": 48000, "output_rate": 24000, "passband": 9000, "ripple_db": 0.5, "attenuation_db": 50}
GAIN = {"sample_rate": 16000, "taps": [0.5]}


def spec(folder, **filters):
    def table(keys):
        return "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items() if value is not None)

    (folder / "f.toml").write_text(
        "".join(f"[filter.{name}]\n{table(keys)}" for name, keys in filters.items())
    )
    return folder / "f.toml"


def golden(name):
    return GOLDEN / "kinds" / f"{name}.json"


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"output_rate": 44101}, "limit of 1024.\nThe nearest that works is output_rate = 44100"),
        (
            {"output_rate": 40, "passband": 10},
            "output_rate = 46.875, which is 1/1024. To go further, join two",
        ),
        ({"passband": 12000}, "not below half of the lower rate (12000 Hz)"),
        (
            {"output_rate": 96000, "passband": 30000},
            "overlap its own images.\nLower passband to under 24000 Hz",
        ),
        ({"stopband": 8000}, "stopband"),
        ({"response": "highpass", "stopband": 3000}, 'response = "lowpass" alone'),
        ({"structure": "parallel"}, "does not go with a change of rate.\nRemove structure"),
        ({"zero_phase": True}, "Remove zero_phase"),
        ({"bit_order": "lsb_first"}, 'Add input = "pdm"'),
        ({"input": "pdm", "output_rate": 96000}, "below sample_rate, which is the bit clock"),
        ({"input": "pdm", "input_bits": 12}, "Remove input_bits"),
        ({"coefficient_bits": 2, "attenuation_db": 90}, "Remove coefficient_bits"),
        ({"passband": 11999.999, "phase": "linear"}, "iden the band"),
    ],
)
def test_a_mistake_exits_2_with_the_mend(edits, words, tmp_path, capsys):
    done = fixpole(capsys, "build", spec(tmp_path, f=MASK | edits), "-o", tmp_path / "out")
    assert done.code == 2 and words in done.err and "filter.f" in done.err
    assert not (tmp_path / "out").exists()


def test_a_chain_whose_rates_do_not_meet_says_which_rate_to_set(tmp_path, capsys):
    path = spec(tmp_path, down=MASK, half=GAIN, f={"operation": "series", "source": ["down", "half"]})
    done = fixpole(capsys, "build", path, "-o", tmp_path)
    assert done.code == 2 and "Set sample_rate = 24000 in filter.half" in done.err


@pytest.mark.parametrize("command", [("study",), ("export", "-o", "out")])
def test_commands_for_one_rate_say_so(command, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = fixpole(capsys, command[0], spec(tmp_path, f=MASK), *command[1:])
    assert done.code == 2 and "is for filters at one rate" in done.err


def test_design_and_the_schema_know_the_keys(tmp_path, capsys):
    keys = MASK | {"phase": "linear", "input": "pdm", "bit_order": "lsb_first"}
    record = json.loads(fixpole(capsys, "design", spec(tmp_path, f=keys), "--json").out)["f"]
    assert (record["output_rate"], record["meets_mask"], record["linear_phase_type"] is None) == (
        24000,
        True,
        False,
    )
    schema = json.loads(fixpole(capsys, "schema").out)
    jsonschema.validate({"filter": {"f": keys}}, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"filter": {"f": keys | {"bit_order": "sideways"}}}, schema)


def test_a_build_says_its_stages_keeps_them_and_searches_again_for_another_rate(tmp_path, capsys):
    first = fixpole(capsys, "build", spec(tmp_path, f=MASK | {"coefficient_bits": 8}), "-o", tmp_path)
    assert first.code == 0 and "48000 to 24000 Hz: " in first.out
    header, stages = (tmp_path / "f.h").read_text(), load_manifest(tmp_path / "f.json").stages
    assert "Stage 1    48000 to 24000 Hz" in header and " ms in the middle of the passband" in header
    values = [
        value for stage in stages for branch in stage.transfer for factor in branch for value in factor.b
    ]
    assert max(abs(value.as_integer_ratio()[0]) for value in values) <= 128
    assert "Kept the realization" in fixpole(capsys, "build", tmp_path / "f.toml", "-o", tmp_path).out
    assert fixpole(capsys, "build", tmp_path / "f.toml", "-o", tmp_path, "--check").code == 0
    other = spec(tmp_path, f=MASK | {"coefficient_bits": 8, "output_rate": 32000})
    assert fixpole(capsys, "build", other, "-o", tmp_path, "--check").code == 1


def test_tables_that_an_avr_cannot_reach_are_refused(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("fixpole.emit.render._MOST_TABLE_BYTES_ON_EIGHT_BITS", 4000)
    done = fixpole(capsys, "build", golden("microphone"), "-o", tmp_path / "out", "--target", "avr")
    assert done.code == 2 and "take 4096 bytes, and code for avr can reach" in done.err
    assert not (tmp_path / "out").exists()


def test_run_writes_a_sound_at_the_new_rate(tmp_path, capsys):
    tones = 0.5 * np.sin(2 * np.pi * np.outer(np.arange(8001) / 8000, [440, 1000]))
    soundfile.write(tmp_path / "in.wav", tones, 8000)
    assert fixpole(capsys, "run", golden("doubled"), tmp_path / "in.wav", tmp_path / "out.wav").code == 0
    y, rate = soundfile.read(tmp_path / "out.wav")
    assert (rate, y.shape) == (16000, (16002, 2))
    delay = kind("doubled").reached.delay_samples / 8000
    expected = 0.5 * np.sin(2 * np.pi * np.outer(np.arange(16002) / 16000 - delay, [440, 1000]))
    assert np.abs(y - expected)[100:].max() < 0.008


def test_run_keeps_the_time_of_each_row_that_completes_an_output(tmp_path, capsys):
    (tmp_path / "in.csv").write_text(
        "time,x\n" + "".join(f"{k / 64000},{1000 + k % 2}\n" for k in range(40000))
    )
    assert (
        fixpole(
            capsys, "run", golden("oversampled"), tmp_path / "in.csv", tmp_path / "out.csv", "--prime"
        ).code
        == 0
    )
    times, y = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(times * 64000, np.arange(63, 40000, 64))
    assert np.abs(y - 1000.5).max() <= 1.5
    done = fixpole(capsys, "run", golden("doubled"), tmp_path / "in.csv", tmp_path / "up.csv")
    assert "left out" in done.err and np.loadtxt(tmp_path / "up.csv", skiprows=1).shape == (80000,)


def test_run_writes_an_empty_file_for_too_few_samples(tmp_path, capsys):
    np.save(tmp_path / "in.npy", np.ones(10, np.int16))
    for name in ("out.npy", "out.csv", "out.wav"):
        assert (
            "0 samples"
            in fixpole(capsys, "run", golden("oversampled"), tmp_path / "in.npy", tmp_path / name).out
        )


def test_run_reads_pdm_raw_or_from_an_array(tmp_path, capsys):
    data = np.random.default_rng(0).integers(0, 256, 300_001).astype(np.uint8)
    data.tofile(tmp_path / "in.pdm")
    np.save(tmp_path / "in.npy", data)
    manifest = kind("microphone")
    ((stage,),) = manifest.stages[0].transfer
    expected = signal.upfirdn(stage.b, np.r_[0, 2.0 * np.unpackbits(data) - 1], 1, 16)[1:150_001] * 32768
    for name in ("in.pdm", "in.npy"):
        assert fixpole(capsys, "run", golden("microphone"), tmp_path / name, tmp_path / "out.wav").code == 0
        y, rate = soundfile.read(tmp_path / "out.wav", dtype="int16")
        assert rate == 16000 and np.abs(y - expected.clip(-32768, 32767)).max() <= 0.5
    np.testing.assert_array_equal(y, Simulator(manifest.realization).process(data))


@pytest.mark.parametrize(
    ("manifest", "name", "content", "words"),
    [
        ("microphone", "in.npy", np.ones(80, np.int16), "takes PDM as uint8"),
        ("microphone", "in.npy", np.arange(80, dtype=np.uint8) % 2, "one sample in each"),
        ("microphone", "in.csv", b"1\n0\n1\n", "neither a .npy file of uint8 nor a raw .pdm"),
        ("doubled", "in.pdm", b"UUUU", 'Build one with input = "pdm"'),
    ],
)
def test_run_never_guesses_between_pdm_and_samples(manifest, name, content, words, tmp_path, capsys):
    (tmp_path / name).write_bytes(content) if isinstance(content, bytes) else np.save(
        tmp_path / name, content
    )
    done = fixpole(capsys, "run", golden(manifest), tmp_path / name, tmp_path / "out.wav")
    assert done.code == 2 and words in done.err and not (tmp_path / "out.wav").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("c", "phase += 10u", "phase += 11u", "the count, in resampled_step"),
        ("c", "= 256u;", "= 255u;", "the C gives"),
        ("h", "* 9UL + 9UL)", "* 9UL + 0UL)", "a count past its MAX_OUTPUT"),
    ],
)
def test_verify_finds_a_wrong_count_sample_or_bound(file, old, new, words, tmp_path, capsys):
    assert fixpole(capsys, "build", golden("resampled"), "-o", tmp_path).code == 0
    path = tmp_path / f"resampled.{file}"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    done = fixpole(capsys, "verify", tmp_path, "--target", "cortex-m4")
    assert done.code == 1 and words in done.out + done.err


def test_verify_skips_an_avr_that_has_no_room_for_another_cores_tables(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("fixpole.verify.folder._AVR_ROOM", 8000)
    assert fixpole(capsys, "build", golden("microphone"), "-o", tmp_path).code == 0
    done = fixpole(capsys, "verify", tmp_path, "--target", "avr")
    assert (
        done.code == 0
        and "build it with --target avr" in done.out + done.err
        and "samples agree" not in done.out
    )
