"""Filters with settings keep their promises at each setting, and however the settings move."""

import numpy as np
import pytest
from compiled import check_frames
from random_tuned import random_tuned
from scipy import signal
from toolchains import require
from tuned_cases import AUDIO, BOOST, HUM, ROTOR, TUNED, span
from tuned_promises import (
    build_tuned,
    check_fixed_settings,
    check_moving_settings,
    check_response_at_each_setting,
    ideal_response,
)

from fixpole import (
    InputError,
    PromiseError,
    Simulator,
    build_filter,
    design_filter,
    parse_spec,
    verify_folder,
    write_filter,
)
from fixpole.design.response import response


def check_promises(built):
    assert all(each.kept for each in built.manifest.promises)
    check_response_at_each_setting(built)
    check_fixed_settings(built, 2)
    check_moving_settings(built, 4000)


@pytest.mark.parametrize("name", TUNED)
def test_each_kind_keeps_its_promises(name):
    check_promises(build_tuned(TUNED[name] | {"target": "cortex-m0plus" if len(name) % 2 else "cortex-m4"}))


@pytest.mark.parametrize("seed", range(160))
@pytest.mark.sampled(every=32)
def test_random_ones_keep_them_or_are_refused(seed):
    keys = random_tuned(seed)
    try:
        check_promises(build_tuned(keys))
    except PromiseError:  # A value between two parts has 32 bits, which a long chain can exhaust.
        assert len(keys["parts"]) > 2


@pytest.mark.parametrize(
    ("name", "core", "channels"),
    [
        ("rotor", "cortex-m0plus", 3),
        ("bell_q31", "cortex-m0plus", 1),
        ("between_fixed_parts", "cortex-m4", 2),
        ("smoother", "avr", 1),
        ("louder", "rv32imc", 1),
        *(pytest.param(name, "all", 1, marks=pytest.mark.exhaustive) for name in TUNED),
    ],
)
def test_the_c_gives_the_simulator_s_bits_while_settings_jump(name, core, channels, tmp_path):
    require(*["cortex-m0plus", "rv32imc", "avr"] if core == "all" else [core])
    keys = TUNED[name] | {"target": "cortex-m4" if core == "all" else core, "channels": channels}
    write_filter(build_tuned(keys).manifest, tmp_path, self_test=True, header_only=channels == 2)
    assert verify_folder(tmp_path, [core]).failures == ()


@pytest.mark.parametrize(
    ("old", "new"), [("value > 600000", "value > 610000"), ("row_center += ", "row_center += 0 * ")]
)
def test_verify_notices_a_wrong_setter(old, new, tmp_path):
    require("cortex-m4")
    write_filter(build_tuned(ROTOR | {"target": "cortex-m4"}).manifest, tmp_path)
    (tmp_path / "f.c").write_text((tmp_path / "f.c").read_text().replace(old, new))
    assert "setting" in verify_folder(tmp_path, ["cortex-m4"]).failures[0].failure


def test_a_tuned_part_may_follow_a_change_of_rate(tmp_path):
    down = {
        "sample_rate": 48000,
        "output_rate": 8000,
        "passband": 3000,
        "attenuation_db": 60,
        "ripple_db": 0.1,
    }
    keys = {"sample_rate": 48000, "target": "cortex-m4", "parts": {"down": down, "rotor": ROTOR}}
    built, t = build_tuned(keys), np.arange(48000) / 48000
    tone = np.rint(20000 * np.sin(2 * np.pi * 333 * t)).astype(np.int64)
    left = [
        np.abs(built.simulator({"rotor_center": each}).process(tone)[4000:]).max()
        for each in (333_000, 80_000)
    ]
    assert left[0] <= 21 and left[1] == pytest.approx(20000, rel=0.02)
    require("cortex-m4")
    write_filter(built.manifest, tmp_path, self_test=True)
    assert verify_folder(tmp_path, ["cortex-m4"]).failures == ()


def test_a_part_s_own_limits_act_where_it_stands(tmp_path):
    parts = {"clip": {"taps": [1.0], "output_min": -1000, "output_max": 3000}, "half": {"taps": [0.25, 0.25]}}
    built, x = (
        build_tuned({"sample_rate": 1000, "parts": parts}),
        np.random.default_rng(0).integers(-9000, 9000, 500),
    )
    wanted = signal.lfilter([0.25, 0.25], 1, np.clip(x, -1000, 3000))
    assert np.abs(Simulator(built.graph).process(x) - wanted).max() <= 0.5
    check_frames(built.manifest, tmp_path, "generic")


def test_a_gain_acts_at_once_and_the_same_value_changes_no_bit():
    built, x = (
        build_tuned(TUNED["volume"] | {"target": "cortex-m4"}),
        np.random.default_rng(0).integers(-9000, 9000, 400),
    )
    left, again = built.simulator({"center": 300_000}), built.simulator({"center": 300_000})
    np.testing.assert_array_equal(left.process(x), again.process(x, {"center": np.full(400, 300_000)}))
    again.set("gain_db", -20_000)
    assert np.abs(again.process(x) - left.process(x) / 10).max() <= 1


def test_a_constant_of_a_narrow_input_comes_back_exactly_while_the_notch_moves():
    built = build_tuned(TUNED["hum"] | {"target": "cortex-m0plus"})
    for constant in (0, 1, 2047, 4095):
        simulator = Simulator(built.graph)
        simulator.prime(constant)
        assert set(
            simulator.process(np.full(2000, constant), built.draw(np.random.default_rng(0), 2000))
        ) == {constant}


def test_prime_goes_back_to_the_start_and_reprime_does_not():
    built, x = (
        build_tuned(ROTOR | {"target": "cortex-m4"}),
        np.random.default_rng(0).integers(-9000, 9000, 100),
    )
    for method, settings in (("prime", {}), ("reprime", {"center": 600_000})):
        simulator = built.simulator({"center": 1 << 30})
        simulator.process(x)
        getattr(simulator, method)(0)
        np.testing.assert_array_equal(simulator.process(x), built.simulator(settings).process(x))


@pytest.mark.exhaustive
def test_ten_bands_saturate_nothing_at_fixed_settings():
    bands = {
        f"band{k}": {"response": "peaking", "center": 31.25 * 2**k, "q": 1.4, **BOOST} for k in range(10)
    }
    built = build_tuned(AUDIO | {"parts": bands})
    check_promises(built)
    settings = {each.name: each.high for each in built.graph.settings}
    impulse = built.unrounded(np.eye(1, 20000)[0], settings)[0]
    x = np.where(impulse[::-1] > 0, 32767, -32768)  # It brings the output as far as any input can.
    assert np.abs(built.simulator(settings).process(x) - built.unrounded(x, settings)[0]).max() <= 1
    peaks = built.unrounded(x, settings)[1]
    assert all(
        peak < node.clamp[1] for node, peak in zip(built.graph.nodes[:-1], peaks, strict=False) if node.clamp
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"response": "lowpass", "cutoff": 900, "q": 3},
        {"response": "highpass", "cutoff": 900, "q": 0.3},
        {"response": "lowpass", "cutoff": 900, "family": "linkwitz_riley", "order": 4},
        {"response": "highpass", "cutoff": 900, "family": "linkwitz_riley", "order": 6},
    ],
)
def test_the_fixed_filters_that_ranges_stand_for(keys):
    keys, w = AUDIO | keys, np.linspace(0.01, 3, 200)
    design = design_filter(parse_spec({"filter": {"f": keys}})["f"])
    np.testing.assert_allclose(response(design, w), ideal_response(keys, w), atol=1e-9)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"center": span(600, 80)}, "is an empty range.\nWrite center = { min = 80, max = 600 }."),
        ({"center": span(80, 80)}, "Write center = 80, or give a larger max"),
        (
            {"center": span(80, 5000)},
            "passes half the sample rate (4000 Hz).\nWrite center = { min = 80, max = 3600 }",
        ),
        ({"center": span(80, 600, start=70)}, "Give a start from 80 to 600"),
        ({"center": {"min": 80}}, "the range of center has no max"),
        ({"center": span(80, 600, strat=90)}, "Did you mean start?"),
        ({"center": span(-1, 600)}, "the min of a range: center = -1 is not allowed"),
        ({"center": span(0, 600)}, "as in center = { min = 30, max = 600 }"),
        ({"center": [80, 600]}, "{ min = ..., max = ... }"),
        ({"center": span(80.5, 600, unit=1)}, "no whole number of the range's unit (1)"),
        ({"center": span(80, 600, unit=1e-7)}, "Add unit = 1e-06"),
        ({"q": span(0.1, 5)}, "at center = 600 and q = 0.1, q = 0.1 gives a bandwidth of 6000 Hz"),
        ({"sample_rate": span(4000, 8000)}, "sample_rate cannot be a range"),
        ({"form": "df1"}, 'form = "df1" does not go with a range'),
        ({"scaling": "peak"}, 'scaling = "peak" does not go with a range'),
        ({"tolerance_db": 0}, "tolerance_db = 0 keeps given coefficients"),
        ({"anti_windup": True}, "anti_windup = true needs a controller"),
    ],
)
def test_a_bad_range_is_named_with_its_mend(keys, words):
    with pytest.raises(InputError, match=r"^spec: filter\.f: ") as error:
        build_filter(parse_spec({"filter": {"f": ROTOR | keys}})["f"])
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"response": "lowpass", "family": "bessel", "order": 2, "cutoff": span(1, 9)},
            "cutoff cannot be a range in this",
        ),
        ({"operation": "mirror", "source": "hum"}, 'cannot take source "hum", which has a range'),
        (
            {"operation": "series", "source": ["hum", "hum"]},
            "two parts would have the setter f_set_hum_center",
        ),
        ({"response": "lowpass", "family": "linkwitz_riley", "order": 3, "cutoff": 9}, "Use an even order"),
    ],
)
def test_what_cannot_be_tuned_says_so(keys, words):
    with pytest.raises(InputError, match=words):
        build_filter(parse_spec({"sample_rate": 1000, "filter": {"hum": HUM, "f": keys}})["f"])


@pytest.mark.exhaustive
def test_in_a_chain_the_range_at_fault_is_the_one_that_is_named():
    parts = {"hum": HUM, "deep": {"response": "notch", "q": 30, "center": span(0.5, 20000)}}
    chain = {"operation": "series", "source": list(parts), "snr_db": 95}
    with pytest.raises(PromiseError, match=r"max = 20000 } in filter\.deep") as error:
        build_filter(parse_spec(AUDIO | {"filter": {**parts, "f": chain}})["f"])
    assert "filter.hum" not in str(error.value)


def test_q_takes_an_order_of_two_and_no_other():
    def designed(top, **keys):
        table = {"response": "lowpass", "cutoff": 100, **keys}
        return design_filter(parse_spec({"sample_rate": 1000, **top, "filter": {"f": table}})["f"])

    assert abs(response(designed({}, q=3, order=2), np.array([0.2 * np.pi]))[0]) == pytest.approx(3)
    with pytest.raises(InputError, match="order = 4 does not go with"):
        designed({}, q=3, order=4)
    with pytest.raises(InputError, match="needs family"):
        designed({"q": 3}, order=4)


def test_a_range_that_fails_at_one_end_is_told_one_that_works():
    keys = AUDIO | {"response": "notch", "q": 30, "center": span(0.5, 20000), "snr_db": 95}
    with pytest.raises(PromiseError) as error:
        build_filter(parse_spec({"filter": {"f": keys}})["f"])
    line = next(line for line in str(error.value).splitlines() if "set center = { min = " in line)
    low, high = (float(each.split()[0].rstrip(",")) for each in line.split("= ")[2:4])
    assert high == 20000 and low < 200
    check_response_at_each_setting(build_tuned(keys | {"center": span(low, high)}))
