"""Small filters that between them use every kernel. Their names are those of the C's own variables."""

from functools import cache

from fixpole import build_filter, parse_spec, write_filter


def _iir(response, order, cutoff, **keys):
    return {"response": response, "family": "butterworth", "order": order, "cutoff": cutoff, **keys}


def _fir(order, **keys):
    return {"response": "lowpass", "family": "window", "order": order, "cutoff": 1100, **keys}


_CLASSIC = {"structure": "cascade", "coefficient_bits": 16, "state_bits": 16, "snr_db": 60}
_FRAMES = {"channels": 3, "output_format": "q31", "snr_db": 100}
KEYS = {
    "gain": _iir("bandpass", 2, [40, 900], target="cortex-m4", structure="cascade", form="delta"),
    "b0": _iir("lowpass", 4, 1300, target="cortex-m4", form="df1", zero_phase=True, **_CLASSIC),
    "x": _iir("highpass", 2, 60, target="avr", structure="cascade", input_bits=10, input_unsigned=True),
    "in": _iir("lowpass", 2, 30, target="cortex-m0plus", format="q31", structure="cascade", form="df1"),
    "acc": _iir("highpass", 3, 500, target="rv32imc", format="q31", structure="parallel", optimize="size"),
    "gain_mul": _iir("lowpass", 3, 900, target="cortex-m3", structure="cascade", form="df2", snr_db=80),
    "table": _iir("lowpass", 10, 1500, target="cortex-m4", format="q31", form="df2", optimize="size"),
    "second": {"source": "gain_mul", "operation": "complementary_pair", "snr_db": 80},
    "uint32": {"source": "b0", "operation": "comb", "factor": 9, "structure": "cascade", "form": "df1"},
    "h": _fir(30, target="cortex-m4", zero_phase=True),
    "line": _fir(16, target="avr"),
    "INLINE": _fir(21, target="cortex-m0plus", snr_db=80),
    "state": _fir(12, target="rv32imc", format="q31"),
    "s": {"response": "moving_average", "length": 10, "target": "cortex-m3"},
    "between": {"source": ["INLINE", "s"], "operation": "series", "target": "cortex-m0plus", **_FRAMES},
    "frame": {"response": "one_pole", "pole": 0.75, "target": "cortex-m4", "form": "df1", "channels": 2},
}


@cache
def manifest(name):
    return build_filter(parse_spec({"sample_rate": 8000, "filter": KEYS})[name])


def write_all(folder, **how):
    """Every filter, with its self-test."""
    for name in KEYS:
        write_filter(manifest(name), folder, self_test=True, **how)
    return folder
