"""Filters with settings, and controllers: one of each kind."""


def span(low, high, **more):
    return {"min": low, "max": high, **more}


AUDIO = {"sample_rate": 48000}
ROTOR = {"sample_rate": 8000, "response": "notch", "center": span(80, 600, start=200), "q": 5}
BELL = {
    "response": "peaking",
    "center": span(100, 10000),
    "q": span(0.5, 8),
    "boost_db": span(-12, 12, start=0),
}
HUM = {"response": "notch", "center": span(45, 65, start=50), "bandwidth": 4}
BOOST = {"boost_db": span(-12, 12, start=0)}
EQUALISER = {
    "bass": {"response": "low_shelf", "cutoff": span(60, 300), **BOOST},
    "mid": {"response": "peaking", "center": span(300, 4000), "q": span(0.5, 4), **BOOST},
    "treble": {"response": "high_shelf", "cutoff": 6000, **BOOST},
}

TUNED = {
    "rotor": ROTOR,
    "rotor_q31": ROTOR | {"format": "q31"},
    "notch_of_any_q": ROTOR | {"q": span(1, 20)},
    "hum": HUM | {"sample_rate": 1000, "input_bits": 12, "input_unsigned": True},
    "notch_of_any_width": AUDIO
    | {"response": "notch", "center": span(50, 20000), "bandwidth": span(10, 1000)},
    "only_q": ROTOR | {"center": 440, "q": span(0.5, 30)},
    "resonator": ROTOR | {"response": "resonator", "output_format": "q31", "snr_db": 110},
    "bell": AUDIO | BELL,
    "bell_q31": AUDIO | BELL | {"format": "q31"},
    "bell_by_width": AUDIO | {"response": "peaking", "center": 1000, "bandwidth": span(50, 2000), **BOOST},
    "bass": AUDIO | EQUALISER["bass"],
    "treble": AUDIO | {"response": "high_shelf", "cutoff": span(2000, 16000), "q": span(0.4, 1.5), **BOOST},
    "first_order_bass": AUDIO | EQUALISER["bass"] | {"order": 1},
    "first_order_treble": AUDIO | EQUALISER["treble"] | {"order": 1},
    "synthesiser": AUDIO | {"response": "lowpass", "cutoff": span(20, 20000), "q": span(0.5, 10)},
    "rumble": AUDIO | {"response": "highpass", "cutoff": span(20, 400), "q": 0.7},
    "smoother": {"sample_rate": 1000, "response": "one_pole", "cutoff": span(0.5, 400)},
    "two_stages": {
        "sample_rate": 1000,
        "response": "first_order_lowpass",
        "cutoff": span(5, 450),
        "stages": 2,
    },
    "first_order_highpass": {"sample_rate": 1000, "response": "first_order_highpass", "cutoff": span(1, 100)},
    "dc_blocker": AUDIO | {"response": "dc_blocker", "cutoff": span(2, 40), "format": "q31"},
    "butterworth": {
        "sample_rate": 8000,
        "response": "lowpass",
        "family": "butterworth",
        "order": 5,
        "cutoff": span(100, 2000),
    },
    "crossover": AUDIO
    | {"response": "highpass", "family": "linkwitz_riley", "order": 4, "cutoff": span(80, 3000)},
    "sixth_order": AUDIO
    | {"response": "lowpass", "family": "linkwitz_riley", "order": 6, "cutoff": span(500, 5000)},
    "volume": ROTOR | {"gain_db": span(-60, 6, start=0)},
    "louder": ROTOR | {"gain_db": 3.5, "output_min": -20000, "output_max": 1000},
    "average_with_volume": {
        "sample_rate": 1000,
        "response": "moving_average",
        "length": 8,
        "gain_db": span(-20, 0),
    },
    "equaliser": AUDIO | {"parts": EQUALISER, "gain_db": span(-40, 0)},
    "between_fixed_parts": {
        "sample_rate": 1000,
        "parts": {
            "offset": {"response": "dc_blocker", "cutoff": 1},
            "hum": HUM,
            "smooth": {"response": "moving_average", "length": 8},
        },
    },
    "shelf_then_taps": AUDIO
    | {"parts": {"bass": EQUALISER["bass"], "taps": {"taps": [0.1, 0.2, 0.3, 0.25, 0.1]}}},
    "resonant": {
        "sample_rate": 10000,
        "response": "proportional_resonant",
        "center": span(45, 65),
        "bandwidth": 2,
        "kp": 0.1,
        "kr": span(0, 0.3),
    },
}

PI = {"sample_rate": 20000, "response": "pid", "kp": 1.5, "ki": 400}
TWO_POLE = {"sample_rate": 200000, "b": [0.8, -0.7, -0.05], "a": [1, -1.6, 0.6]}
CONTROLLERS = {
    "pi": PI,
    "pwm": PI | {"kp": 0.25, "output_min": 0, "output_max": 4095, "input_bits": 12},
    "away_from_zero": PI | {"output_min": 1000, "output_max": 9000},
    "slow": PI | {"ki": 0.3},
    "strong": PI | {"kp": 120, "ki": 50000},
    "integral_alone": PI | {"kp": 0},
    "reversed": PI | {"kp": -2, "ki": -100, "output_min": -3000, "output_max": 5000},
    "pi_q31": PI | {"format": "q31"},
    "wider_output": PI | {"output_format": "q31", "snr_db": 100},
    "pid": PI | {"kd": 0.0005, "output_min": -20000, "output_max": 20000},
    "pid_q31": PI | {"kd": 0.002, "derivative_cutoff": 500, "format": "q31"},
    "two_pole": TWO_POLE | {"output_min": 0, "output_max": 30000},
    "slow_lag": {"sample_rate": 100000, "b": [0.02, 0.0004, -0.0196], "a": [1, -1.99, 0.99]},
    "three_pole": {"sample_rate": 250000, "b": [1.6, -1.3, -1.585, 1.315], "a": [1, -1.4, 0.43, -0.03]},
    "delayed": {"sample_rate": 1000, "b": [0, 0, 0.01], "a": [1, -1]},
    "analogue": {"sample_rate": 50000, "analog": {"b": [2.0, 3000.0], "a": [2e-5, 1.0, 0.0]}},
    "tuned_pi": PI | {"kp": span(0.1, 10, start=1), "ki": span(0, 2000, start=300)},
    "tuned_pid": PI
    | {
        "kp": span(0, 10, start=1),
        "ki": span(0, 2000, start=300),
        "kd": span(0, 0.001, unit=1e-7, start=2e-4),
    },
}
RESONANT = {
    "sample_rate": 10000,
    "response": "proportional_resonant",
    "center": 50,
    "bandwidth": 2,
    "kp": 0.5,
    "kr": 40,
}
