"""Controllers: linear until a limit, exact in their integral, and quick to leave a limit."""

import numpy as np
import pytest
from compiled import check_frames
from controller_promises import (
    check_exact_integral,
    check_leaves_a_limit,
    check_linear_until_a_limit,
    check_stays_at_a_limit,
    linear_output,
)
from random_tuned import random_controller
from scipy import signal
from toolchains import require
from tuned_cases import CONTROLLERS, PI, RESONANT, TWO_POLE, span
from tuned_promises import build_tuned, check_response_at_each_setting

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
from fixpole.simulate.plain import trace


def run(built, *pieces):
    return Simulator(built.graph).process(np.concatenate(pieces).astype(np.int64)).astype(np.int64)


def check_promises(built, order):
    manifest = built.manifest
    assert all(each.kept for each in manifest.promises)
    check_response_at_each_setting(built)
    check_linear_until_a_limit(manifest)
    check_exact_integral(manifest)
    check_stays_at_a_limit(manifest)
    return check_leaves_a_limit(manifest, order)


@pytest.mark.parametrize("name", CONTROLLERS)
def test_each_kind_keeps_its_promises(name):
    keys = CONTROLLERS[name]
    order = len(keys["a"]) - 1 if "a" in keys else 1 + ("kd" in keys or "analog" in keys)
    built = build_tuned(keys | {"target": "avr" if len(name) % 2 else "cortex-m4"})
    assert check_promises(built, order) >= 8
    x = np.repeat(np.random.default_rng(0).integers(*built.graph.input_range, 12), 25)
    assert run(built, x).tolist() == [row[-1] for row in trace(built.graph, x)]


@pytest.mark.parametrize("seed", range(240))
@pytest.mark.sampled(every=20)
def test_random_ones_keep_them_or_are_refused(seed):
    keys, order = random_controller(seed)
    try:
        check_promises(build_tuned(keys), order)
    except (
        PromiseError
    ):  # Its memory and its integral then nearly cancel, and the memory's result has 32 bits.
        assert "b" in keys and order > 1


@pytest.mark.parametrize(
    ("name", "core", "channels"),
    [
        ("pwm", "avr", 1),
        ("pid_q31", "cortex-m0plus", 2),
        ("slow_lag", "cortex-m4", 1),
        ("tuned_pid", "rv32imc", 1),
        *(pytest.param(name, "all", 1, marks=pytest.mark.exhaustive) for name in CONTROLLERS),
    ],
)
def test_the_c_gives_the_simulator_s_bits(name, core, channels, tmp_path):
    require(*["cortex-m0plus", "rv32imc", "avr"] if core == "all" else [core])
    keys = CONTROLLERS[name] | {"target": "cortex-m4" if core == "all" else core, "channels": channels}
    write_filter(build_tuned(keys).manifest, tmp_path, self_test=True)
    assert verify_folder(tmp_path, [core]).failures == ()


@pytest.mark.parametrize("name", ["pi", "pid", "reversed", "pi_q31"])
def test_a_spike_moves_the_integral_by_no_more_than_its_share(name):
    built = build_tuned(CONTROLLERS[name] | {"target": "avr" if len(name) % 2 else "cortex-m4"})
    for spike in built.graph.input_range:
        simulator = Simulator(built.graph)
        simulator.preset(500)
        y = simulator.process(np.r_[spike, np.zeros(3000, np.int64)])
        assert y[0] in built.graph.output_range
        assert 0 <= (int(y[-1]) - 500) / (spike * built.keys["ki"] / built.keys["sample_rate"]) <= 1.012


def test_a_derivative_does_not_ring_at_half_the_rate():
    y = run(build_tuned(CONTROLLERS["pid"] | {"target": "avr"}), np.full(100, 100))
    assert y[0] > 2 * y[40] and np.abs(np.diff(y[40:], 2)).max() <= 2


def test_without_anti_windup_the_integral_runs_on_but_does_not_wrap():
    built = build_tuned(PI | {"output_min": -2000, "output_max": 2000, "anti_windup": False})
    y = run(built, np.full(300, 1000), np.full(300, -1000))
    assert (
        np.abs(y - np.clip(linear_output(built.manifest, np.repeat([1000, -1000], 300)), -2000, 2000)).max()
        <= 1.01
    )
    assert set(run(built, np.full(200_000, 32767))) == {2000}


def test_a_resonant_controller_does_not_wind_up_at_its_centre():
    built, t = build_tuned(RESONANT | {"output_min": -9000, "output_max": 9000}), np.arange(20_000) / 10_000
    check_response_at_each_setting(built)
    check_linear_until_a_limit(built.manifest)
    drives = [np.rint(30000 * np.sin(2 * np.pi * 50 * t[: len(t) - cut])) for cut in range(0, 200, 13)]
    assert check_leaves_a_limit(built.manifest, 2, [each.astype(np.int64) for each in drives]) > 20
    free = build_tuned(built.keys | {"anti_windup": False})
    clipping = [
        np.flatnonzero(np.abs(run(each, drives[0], np.zeros(20_000))) == 9000)[-1] - 20_000
        for each in (built, free)
    ]
    assert clipping[0] < clipping[1] / 2


def test_a_low_pass_with_anti_windup_leaves_its_limit_when_its_input_does():
    keys = {"sample_rate": 1000, "response": "one_pole", "cutoff": 1, "output_max": 1000}
    held, free = (
        run(build_tuned(keys | more), np.full(3000, 30000), np.zeros(900))
        for more in ({"anti_windup": True}, {})
    )
    assert set(held[100:3000]) == {1000} and held[3050] < 1000 == free[3500]


def test_a_preset_allows_for_the_parts_that_follow(tmp_path):
    smooth = {"response": "lowpass", "cutoff": 2000, "q": 0.7, "gain_db": -6}
    built = build_tuned(
        {
            "sample_rate": 20000,
            "parts": {"hum": {"response": "notch", "center": 900, "q": 2}, "loop": PI, "smooth": smooth},
        }
    )
    simulator = Simulator(built.graph)
    simulator.preset(-7001)
    assert set(simulator.process(np.zeros(500, np.int64))) == {-7001}
    simulator.process(np.random.default_rng(0).integers(-300, 300, 100))
    assert len(set(simulator.process(np.zeros(50_000, np.int64))[5000:])) == 1
    check_frames(built.manifest, tmp_path, "generic")


@pytest.mark.parametrize("limits", [(100, 4000), (-30000, -7), (0, 4095), (-32768, 5)])
@pytest.mark.parametrize("keys", [{"taps": [0.25, 0.5, 0.25], "gain_db": 12}, {"b": [0.5], "a": [1, -0.5]}])
def test_any_filter_may_have_limits(keys, limits, tmp_path):
    built = build_tuned(
        keys | {"sample_rate": 1000, "output_min": limits[0], "output_max": limits[1], "target": "cortex-m4"}
    )
    x = np.random.default_rng(0).integers(-32768, 32767, 2000)
    wanted = signal.lfilter(keys.get("b") or keys["taps"], keys.get("a", 1), x) * 10 ** (
        keys.get("gain_db", 0) / 20
    )
    linear = linear_output(built.manifest, x)
    assert np.abs(linear - wanted).max() <= 0.012 * np.abs(wanted).max()  # The tolerance, 0.1 dB.
    assert np.abs(run(built, x) - np.clip(linear, *limits)).max() <= 2
    check_frames(built.manifest, tmp_path, "cortex-m4")


NOTCH = {"response": "notch", "center": 800, "q": 2}


def _chain(loop, after, **keys):
    return {
        "sample_rate": 20000,
        "parts": {"loop": PI | {"kp": 0.3, "ki": 40} | loop, "after": after},
        **keys,
    }


@pytest.mark.parametrize(
    "keys",
    [
        _chain({}, NOTCH, output_min=0, output_max=4095),
        _chain({}, NOTCH, output_min=0, output_max=4095, anti_windup=True),
        _chain({}, NOTCH, gain_db=12),
        _chain({}, {"response": "one_pole", "cutoff": 3000, "gain_db": 12}),
        _chain({"output_min": 0, "output_max": 4095}, NOTCH | {"center": span(700, 900)}, output_max=4095),
    ],
)
def test_a_controller_before_another_part_does_not_wind_up_behind_the_last_limit(keys):
    built = build_tuned(keys)
    y, top = run(built, np.full(100_000, 3276), np.full(50, -3276)), keys.get("output_max", 32767)
    assert y[99_999] == top and y[100_005:].max() < top


def test_limits_that_a_controller_cannot_see_are_refused_and_anti_windup_may_be_given_up():
    keys = _chain({}, NOTCH | {"center": span(700, 900)}, output_max=4095)
    with pytest.raises(InputError, match=r"would wind up.\nGive filter.loop its own output_min"):
        build_tuned(keys)
    y = run(build_tuned(keys | {"anti_windup": False}), np.full(100_000, 3276), np.full(50, -3276))
    assert y[-1] == 4095


def test_a_wider_output_is_offered_with_the_gain_that_keeps_its_counts():
    keys = PI | {"kp": 3, "ki": 0, "output_min": 0, "output_max": 65535}
    with pytest.raises(InputError, match=r"gain_db = -96\.33"):
        build_tuned(keys)
    y = run(build_tuned(keys | {"output_format": "q31", "gain_db": -96.33}), np.array([0, 1, 100, 20000]))
    np.testing.assert_allclose(y, [0, 3, 300, 60000], rtol=0.012)


def test_a_pole_that_rounding_moved_off_one_is_pointed_out():
    keys = {"sample_rate": 200000, "b": [0.01], "a": [1, -1.486, 0.3288, 0.1573], "output_max": 9000}
    said = [
        design_filter(parse_spec({"filter": {"f": keys | more}})["f"]).notes
        for more in ({}, {"anti_windup": False}, {"a": [1, -1.486, 0.3288, 0.1572]})
    ]
    assert "no anti-windup" in said[0][0] and said[1:] == [(), ()]


def test_a_gain_that_is_too_fine_is_told_a_unit_and_keeps_its_start():
    keys = PI | {"kp": span(0, 10, start=1), "ki": span(0, 20000, start=400), "output_max": 4095}
    with pytest.raises(PromiseError, match=r"ki = { min = 0, max = 20000, start = 400, unit = 0\.01 }"):
        build_filter(parse_spec({"filter": {"f": keys}})["f"])
    check_response_at_each_setting(build_tuned(keys | {"ki": span(0, 20000, start=400, unit=0.01)}))


def test_with_peak_scaling_and_no_key_of_a_controller_it_builds_as_before():
    released, keyed = (
        build_tuned(TWO_POLE | {"scaling": "peak", **more}).manifest for more in ({}, {"anti_windup": True})
    )
    assert [each.method for each in released.promises[1:4]] == [
        "waived"
    ] * 3 and not released.realization.preset
    assert all(each.kept for each in keyed.promises) and keyed.realization.preset


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (PI | {"kp": 0, "ki": 0}, "every gain is 0"),
        (PI | {"output_min": 5, "output_max": 5}, r"output_min \(5\) is not below output_max"),
        (PI | {"output_max": 40000}, "Give a count from -32768 to 32767"),
        (PI | {"derivative_cutoff": 15000}, "derivative_cutoff .* is above half the sample rate"),
        (PI | {"zero_phase": True}, "zero_phase does not go with a controller"),
        (PI | {"state_bits": 16}, 'state_bits = 16 does not go with response = "pid"'),
        (TWO_POLE | {"a": [1, -2, 1]}, "is not the one integrator of a controller"),
        (TWO_POLE | {"a": [1, -1.6000001, 0.6]}, "make the denominator add up to exactly 0"),
        (TWO_POLE | {"a": [1, -1.5999999, 0.6]}, "make the denominator add up to exactly 0"),
    ],
)
def test_a_mistake_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        build_filter(parse_spec({"filter": {"f": keys}})["f"])
