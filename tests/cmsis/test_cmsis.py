"""The exported headers, compiled, and what they pass to init given to Arm's own kernels."""

import re
import subprocess
from functools import cache

import cmsisdsp
import numpy as np
import pytest
from commands import fixpole
from scipy import signal
from toolchains import require_program

from fixpole import InputError, Simulator, design_filter, parse_spec
from fixpole.cmsis.header import render_export
from fixpole.cmsis.search import export_filter
from fixpole.emit.prose import TERMS
from fixpole.verify.toolchain import WARNINGS


def mask(response, family, passband, stopband, ripple_db, attenuation_db, **keys):
    return {key: value for key, value in locals().items() if key != "keys"} | keys


BUTTERWORTH = {"response": "lowpass", "family": "butterworth", "order": 4, "cutoff": 1000}
FILTERS = {
    "steep": mask("lowpass", "elliptic", 1000, 1350, 0.5, 60, snr_db=70),
    "narrow": mask("bandpass", "chebyshev1", [755, 785], [697, 852], 1, 20, snr_db=72),
    "rumble": mask("highpass", "butterworth", 20, 3, 1, 20, snr_db=80),
    "deep": mask("lowpass", "elliptic", 1700, 2000, 0.1, 96, format="q31", input_bits=29, snr_db=130),
    "wraps": BUTTERWORTH | {"format": "q31"},
    "adc": BUTTERWORTH | {"input_bits": 12, "input_unsigned": True, "snr_db": 55},
    "late": {"b": [0, 0, 0, 0, 0, 0.25], "a": [1, -0.5], "snr_db": 80},
    "comb": {"source": "adc", "operation": "comb", "factor": 3, "snr_db": 60},
    "linear": mask("lowpass", "equiripple", 1600, 2400, 0.2, 40),
    "uneven": {"taps": [0.7, -0.4, 0.25, 0.125, -0.05]},
    "brief": {"taps": [0.5, -0.25]},
    "uneven31": {"taps": [0.7, -0.4, 0.25, 0.125, -0.05], "format": "q31"},
}
SPECS = parse_spec({"sample_rate": 8000, "filter": FILTERS})

# Arm's declarations, with init functions that print what they are given.
ARM_MATH = r"""
#include <stdint.h>
#include <stdio.h>
typedef int16_t q15_t;
typedef int32_t q31_t;
#define PRINT(count, shift, length) \
    (void)instance, (void)state; \
    printf("%d %d", count, shift); \
    for (int k = 0; k < length; ++k) printf(" %ld", (long)table[k]);
#define KERNELS(q, row, status, result) \
    typedef int arm_fir_instance_##q, arm_biquad_casd_df1_inst_##q; \
    static inline status arm_fir_init_##q(arm_fir_instance_##q *instance, uint16_t taps, \
        const q##_t *table, q##_t *state, uint32_t block) { PRINT(taps, (int)block, taps) return result; } \
    static inline void arm_biquad_cascade_df1_init_##q(arm_biquad_casd_df1_inst_##q *instance, \
        uint8_t stages, const q##_t *table, q##_t *state, int8_t shift) { PRINT(stages, shift, row * stages) }
KERNELS(q15, 6, int, 0)
KERNELS(q31, 5, void, )
"""


@cache
def exported(name):
    return export_filter(SPECS[name], design_filter(SPECS[name]))


@pytest.fixture(scope="module")
def arguments(tmp_path_factory):
    """For each filter: the state's length, the count, postShift or the block size, and the table."""
    require_program("gcc")
    folder = tmp_path_factory.mktemp("cmsis")
    (folder / "arm_math.h").write_text(f"#pragma once\n{ARM_MATH}")
    includes, calls = [], []
    for name in FILTERS:
        ((file, text),) = render_export(exported(name)).items()
        (folder / file).write_text(text)
        usage = re.findall(r"^ \* {5}(static .*|\w+_init.*)$", text, re.MULTILINE)
        includes.append(f'#include "{file}"')
        calls.append(f'{{ {" ".join(usage)} printf(" %d\\n", (int)(sizeof state / sizeof *state)); }}')
    (folder / "main.c").write_text("\n".join([*includes, "int main(void) {", *calls, "}\n"]))
    subprocess.run(["gcc", *WARNINGS, "-fsanitize=bounds", "main.c", "-o", "main"], cwd=folder, check=True)
    lines = subprocess.check_output([folder / "main"], text=True, stderr=subprocess.STDOUT).splitlines()
    rows = ([*map(int, line.split())] for line in lines)
    return {name: (row[-1], *row[:2], row[2:-1]) for name, row in zip(FILTERS, rows, strict=True)}


@pytest.fixture(params=FILTERS)
def name(request):
    return request.param


def bits_of(name):
    return 32 if FILTERS[name].get("format") == "q31" else 16


def on_arm_kernel(name, arguments, x):
    _, count, shift, table = arguments[name]
    q, word = f"q{bits_of(name) - 1}", f"int{bits_of(name)}"
    if exported(name).tables.fir:
        kernel, instance = "arm_fir", getattr(cmsisdsp, f"arm_fir_instance_{q}")()
        rest = (np.zeros(count + len(x), word),)
    else:
        kernel, instance = "arm_biquad_cascade_df1", getattr(cmsisdsp, f"arm_biquad_casd_df1_inst_{q}")()
        rest = np.zeros(4 * count, word), shift
    getattr(cmsisdsp, f"{kernel}_init_{q}")(instance, count, np.array(table, word), *rest)
    return getattr(cmsisdsp, f"{kernel}_{q}")(instance, np.asarray(x, word)).astype(np.int64)


def factors(name, arguments):
    """(b, a) of each stage, read from the table as Arm's documentation lays it out."""
    _, count, shift, table = arguments[name]
    values = np.array(table) / 2.0 ** (bits_of(name) - 1)
    if exported(name).tables.fir:
        return [(values[::-1], [1])]
    rows = values.reshape(count, -1) * 2**shift
    return [([row[0], *row[-4:-2]], [1, *-row[-2:]]) for row in rows]


def in_double(name, arguments, x):
    for b, a in factors(name, arguments):
        x = signal.lfilter(b, a, x)
    return x


def worst_case(name, arguments, low, high):
    """Drives each stage in turn to its highest and its lowest value."""
    h, parts = np.eye(1, 4000)[0], []
    for b, a in factors(name, arguments):
        h = signal.lfilter(b, a, h)
        parts += [np.where(h[::-1] > 0, high, low), np.where(h[::-1] > 0, low, high)]
    return np.concatenate(parts)


def test_the_model_gives_the_bits_of_arms_kernel_even_in_overflow(name, arguments):
    low, high = SPECS[name].options.input_range
    noise = np.random.default_rng(0).integers(low, high + 1, 3000)
    x = np.concatenate([noise, worst_case(name, arguments, low, high), noise // 1000, np.zeros(500, int)])
    model = Simulator(exported(name).tables.realization).process(x)
    assert np.array_equal(on_arm_kernel(name, arguments, x), model)


@pytest.mark.parametrize("factor", [1, 3])
@pytest.mark.parametrize("name", ["uneven", "brief", "uneven31"])
def test_arms_fir_and_decimator_apply_uneven_taps_in_the_order_of_the_spec(name, factor, arguments):
    _, count, _, table = arguments[name]
    q, word, limit = f"q{bits_of(name) - 1}", f"int{bits_of(name)}", 2 ** (bits_of(name) - 1)
    x = np.random.default_rng(3).integers(-limit // 2, limit // 2, 120).astype(word)
    if factor == 1:
        y = on_arm_kernel(name, arguments, x)
    else:
        instance, state = getattr(cmsisdsp, f"arm_fir_decimate_instance_{q}")(), np.zeros(count + 119, word)
        getattr(cmsisdsp, f"arm_fir_decimate_init_{q}")(instance, count, factor, np.array(table, word), state)
        y = getattr(cmsisdsp, f"arm_fir_decimate_{q}")(instance, x)
    wanted = signal.lfilter(FILTERS[name]["taps"], 1, x / limit)[::factor]
    np.testing.assert_allclose(y / limit, wanted, atol=2e-4)


def test_the_state_and_the_count_are_as_the_init_functions_require(name, arguments):
    state, count, block, _ = arguments[name]
    if not exported(name).tables.fir:
        assert state == 4 * count
    elif bits_of(name) == 16:
        assert (state, count % 2) == (count + block, 0) and count >= 4
    else:
        assert state == count + block - 1


def gains_db(name, arguments, hz):
    stages = [signal.freqz(b, a, hz, fs=8000)[1] for b, a in factors(name, arguments)]
    return 20 * np.log10(np.abs(np.cumprod(stages, axis=0)) + 1e-30)


@pytest.mark.parametrize("name", [name for name, keys in FILTERS.items() if "passband" in keys])
def test_the_tables_meet_the_mask_and_no_stage_clips_a_sine(name, arguments):
    keys, hz = FILTERS[name], np.linspace(0, 4000, 16001)
    *inner, total = gains_db(name, arguments, hz)
    passband, stopband = np.ravel(keys["passband"]), np.ravel(keys["stopband"])
    passing, stopping = {
        "lowpass": (hz <= passband[0], hz >= stopband[0]),
        "highpass": (hz >= passband[0], hz <= stopband[0]),
        "bandpass": ((hz >= passband[0]) & (hz <= passband[-1]), (hz <= stopband[0]) | (hz >= stopband[-1])),
    }[keys["response"]]
    assert exported(name).meets_response
    assert total.max() <= 0.01 and total[passing].min() >= -keys["ripple_db"] - 0.01
    assert total[stopping].max() <= -keys["attenuation_db"] + 0.01
    headroom_db = 20 * np.log10(2) * (bits_of(name) - keys.get("input_bits", bits_of(name)))
    assert np.max(inner, initial=-99) <= headroom_db + 0.1


def test_combs_and_delays_become_biquads(arguments):
    hz = np.linspace(0, 4000, 801)
    tooth = signal.sosfreqz(signal.butter(4, 1000, fs=8000, output="sos"), 3 * hz, fs=8000)[1]
    assert np.allclose(10 ** (gains_db("comb", arguments, hz)[-1] / 20), np.abs(tooth), rtol=0.012, atol=4e-4)
    impulse = np.eye(1, 12)[0]
    wanted = signal.lfilter(FILTERS["late"]["b"], FILTERS["late"]["a"], impulse)
    assert np.allclose(in_double("late", arguments, impulse), wanted, atol=1e-3)


def test_the_noise_is_as_stated(name, arguments):
    options, export = SPECS[name].options, exported(name)
    quarter, middle = options.full_scale // 4, (sum(options.input_range) + 1) // 2
    x = middle + np.random.default_rng(5).integers(-quarter, quarter, 200_000)
    error = (on_arm_kernel(name, arguments, x) - in_double(name, arguments, x)) / options.full_scale
    snr_db = 10 * np.log10(0.5 / np.mean(error**2))
    assert export.snr_db - 1 <= snr_db <= export.snr_db + 3
    assert export.promises[1].kept == (snr_db >= options.snr_db)


def test_it_overflows_only_where_it_says_so(name, arguments):
    export, limit = exported(name), 2 ** (bits_of(name) - 1)

    def largest_error(low, high):
        x = worst_case(name, arguments, low, high)
        ideal = np.clip(in_double(name, arguments, x), -limit, limit - 1)
        return np.abs(on_arm_kernel(name, arguments, x) - ideal).max()

    def peak(low, high):
        x, peaks = worst_case(name, arguments, low, high), []
        for b, a in factors(name, arguments):
            peaks.append(np.abs(x := signal.lfilter(b, a, x)).max() / limit)
        return max(peaks)

    overflow, whole = export.promises[2], SPECS[name].options.input_range
    if overflow.kept:
        assert largest_error(*whole) <= float(re.search(r"at most ([\d.]+) LSB", overflow.detail)[1])
    else:
        stated = float(re.search(r"up to ([\d.]+) times", overflow.detail)[1])
        # The stated figure includes the worst truncation errors, which double precision does not make.
        assert 1 < peak(*whole) <= stated <= 1.2 * peak(*whole)
        assert 0.4 < peak(*export.safe_input) < 1
        assert largest_error(*export.safe_input) < largest_error(*whole)


def test_the_settling_verdict_holds_on_arms_kernel(name, arguments):
    options, settling = SPECS[name].options, exported(name).promises[3]
    allowed = max(2 * options.full_scale * np.sqrt(0.5 * 10 ** (-options.snr_db / 10)), 1)
    low, high = options.input_range
    constants = [high, low, 0, *np.random.default_rng(2).integers(low, high, 40)]
    dc_gain = np.prod([np.sum(b) / np.sum(a) for b, a in factors(name, arguments)])
    ends = on_arm_kernel(name, arguments, np.repeat(constants, 4000)).reshape(-1, 4000)[:, -100:]
    limit = 2 ** (bits_of(name) - 1)
    error = np.abs(ends - np.clip(dc_gain * np.array(constants), -limit, limit - 1)[:, None]).max()
    assert settling.kept == (error <= allowed)


@pytest.mark.parametrize(
    ("name", "broken"),
    [
        ("adc", set()),
        ("linear", set()),
        ("wraps", {"overflow", "settling"}),
        ("rumble", {"noise", "overflow", "settling"}),
    ],
)
def test_the_header_names_the_promises_that_are_broken(name, broken):
    (text,) = render_export(exported(name)).values()
    assert {word.lower() for word in re.findall(r"(\w+) +NOT KEPT", text)} == broken
    assert len(re.findall(r" kept \(", text)) == 5 - len(broken)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"taps": [0.5, 2.0, 0.5]}, r"filter\.f: its largest tap is 2.*\nLower gain_db by 6\.1"),
        ({"source": "odd", "operation": "complementary_pair"}, r"filter\.f: a complementary pair"),
        ({"b": [0.1], "a": [1, *[0] * 299, -0.5]}, r"filter\.f: it needs 150 biquads"),
    ],
)
def test_what_no_kernel_can_run_is_refused(keys, message):
    spec = parse_spec({"sample_rate": 8000, "filter": {"odd": BUTTERWORTH | {"order": 3}, "f": keys}})["f"]
    with pytest.raises(InputError, match=message):
        export_filter(spec, design_filter(spec))


def test_the_command(tmp_path, monkeypatch, capsys):
    def export(*more):
        result = fixpole(capsys, "export", "filters.toml", "-o", "tables", *more)
        return result.code, result.out + result.err

    monkeypatch.chdir(tmp_path)
    (tmp_path / "filters.toml").write_text(
        "sample_rate = 8000\n[filter.fine]\ntaps = [0.25, 0.5]\n"
        '[filter.slow]\nresponse = "lowpass"\nfamily = "butterworth"\norder = 2\ncutoff = 3\n'
    )
    status, said = export()
    assert status == 1 and "filter.slow" in said and 'format = "q31"' in said
    assert export("--filter", "fine", "--check")[0] == 1
    assert export("--filter", "other")[0] == 2
    assert not (tmp_path / "tables").exists()

    status, said = export("--filter", "fine")
    assert status == 0 and "arm_fir_q15, numTaps = 4" in said and said.count(" kept (") == 5
    assert export("--filter", "fine", "--check") == (0, "tables is up to date.\n")
    assert export("--force")[0] == 0
    assert "WARNING" in (tmp_path / "tables" / "slow_cmsis.h").read_text()


@pytest.mark.parametrize(
    ("file", "shown"),
    [
        ("filters.toml", "filters.toml"),
        ("-a b;.toml", "'./-a b;.toml'"),
        ("a\n#error *??.toml", "'a_#error *? ?.toml'"),
    ],
)
def test_the_banner_gives_the_terms_and_the_spec_without_its_folder(file, shown, tmp_path, capsys):
    (tmp_path / file).write_text("sample_rate = 8000\n[filter.fine]\ntaps = [0.25, 0.5]\n")
    assert fixpole(capsys, "export", tmp_path / file, "-o", tmp_path).code == 0
    first, second, *_ = (tmp_path / "fine_cmsis.h").read_text().splitlines()
    assert first.endswith(f"fixpole export {shown} -o .")
    assert second == f" * {TERMS}"
