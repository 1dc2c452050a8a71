"""Each mistake names the file, the key and the mend."""

import math
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import buttord

from fixpole.cli.init import STARTER
from fixpole.design.textbook import design_filter
from fixpole.errors import InputError
from fixpole.spec.keys import Keys
from fixpole.spec.load import load_spec, parse_spec

MASK = {"response": "lowpass", "passband": 100, "stopband": 200, "ripple_db": 1, "attenuation_db": 40}
ORDER = {"response": "lowpass", "family": "butterworth", "order": 4, "cutoff": 100}
BAND = {**MASK, "response": "bandpass", "passband": [100, 200], "stopband": [50, 300]}
FIR = {**MASK, "family": "equiripple"}


def refusal(filters, **top):
    with pytest.raises(InputError) as caught:
        for spec in parse_spec({"sample_rate": 1000, **top, "filter": filters}, "a.toml").values():
            design_filter(spec)
    assert str(caught.value).count("a.toml: ") == 1
    return str(caught.value)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({**MASK, "pasband": 1}, ['"pasband"', "Did you mean passband?"]),
        ({**MASK, "Ripple_d": 1}, ["Did you mean ripple_db?"]),
        ({**MASK, "fs": 1}, ["Did you mean sample_rate?"]),
        ({**MASK, "zzz": 1}, ["The keys are", "stopband"]),
        ({**MASK, "family": "cheby1"}, ["family", 'Did you mean "chebyshev1"?']),
        ({**MASK, "target": "z80"}, ["target", '"cortex-m4"', '"avr"']),
        (
            {**MASK, "stopband": 600},
            ["stopband (600 Hz) is above half the sample rate (500 Hz)", "raise sample_rate"],
        ),
        ({**ORDER, "cutoff": 500}, ["cutoff (500 Hz) is at half"]),
        ({**ORDER, "cutoff": 1e-9}, ["cutoff", "limit"]),
        ({**MASK, "stopband": 50}, ["passband < stopband"]),
        ({**MASK, "stopband": 100}, ["passband < stopband"]),
        ({**BAND, "stopband": [150, 300]}, ["stopband[0] < passband[0]"]),
        ({**BAND, "passband": [200, 100]}, ["passband = [200, 100]", "low < high"]),
        ({**BAND, "passband": 100}, ["passband = 100", "pair"]),
        ({**MASK, "passband": [10, 20]}, ["passband", "one edge"]),
        ({**MASK, "sample_rate": 0}, ["sample_rate = 0", "above 0"]),
        ({**MASK, "attenuation_db": -40}, ["attenuation_db = -40", "such as 40"]),
        ({**MASK, "attenuation_db": 0.5}, ["attenuation_db", "ripple_db"]),
        ({**MASK, "passband": math.nan}, ["passband = nan", "not finite"]),
        ({**MASK, "gain_db": -math.inf}, ["gain_db = -inf", "not finite"]),
        ({"taps": [1, math.inf]}, ["taps", "not finite"]),
        ({**MASK, "passband": "low"}, ['passband = "low"', "a number above 0"]),
        ({**ORDER, "order": True}, ["order = true", "whole number"]),
        ({**ORDER, "order": 2.5}, ["order = 2.5", "whole number"]),
        ({**ORDER, "order": 65}, ["order = 65", "limit of 64"]),
        ({**ORDER, "order": 10**9}, ["order", "4095"]),
        ({**MASK, "coefficient_bits": 33}, ["coefficient_bits", "2 to 32"]),
        ({**MASK, "state_bits": 7}, ["state_bits", "8 to 64"]),
        ({**MASK, "input_unsigned": True}, ["input_unsigned", 'format = "q31"']),
        ({**MASK, "input_bits": 24}, ["input_bits = 24", 'format = "q31"']),
        ({**MASK, "cutoff": 100}, ["cutoff = 100", "passband", "Remove cutoff"]),
        ({**MASK, "taps": [1]}, ["taps", "Remove response"]),
        ({"taps": [1], "b": [1]}, ["taps and b contradict"]),
        ({"taps": [1], "a": [1, 0.5]}, ["Remove a"]),
        ({"response": "notch", "center": 50, "q": 2, "bandwidth": 4}, ["bandwidth and q contradict"]),
        ({"response": "notch", "center": 400, "q": 0.5}, ["q = 0.5", "Raise q"]),
        ({"response": "peaking", "center": 50, "q": 2, "gain_db": 6}, ["needs boost_db"]),
        ({"analog": {"b": [1], "a": [1, 1]}, "method": "impulse", "prewarp": 5}, ["Remove prewarp"]),
        ({"analog": {"b": [1]}}, ["analog", "a table of b"]),
        ({**ORDER, "family": "elliptic", "ripple_db": 1}, ["needs attenuation_db"]),
        ({**ORDER, "response": "highpass", "method": "impulse"}, ["aliases", 'method = "bilinear"']),
        (
            {**MASK, "family": "chebyshev2", "attenuation_db": 15, "method": "impulse"},
            ["aliasing", "bilinear"],
        ),
        ({**ORDER, "response": "highpass", "family": "window", "order": 5}, ["order = 5", "even"]),
        ({"sample_rate": None, **ORDER, "format": "q7"}, ["format", '"q15"']),
        ({}, ["nothing says what the filter is"]),
        ({"sos": [1, 2, 1, 1, 0, 0]}, ["sos", "each a list of 6"]),
        ({"sos": [[1, 2, 1, 0, 1, 0]]}, ["sos", "a0 is 0"]),
        ({"taps": [0, 0]}, ["taps", "all zeros"]),
        ({"taps": [1] * 5000}, ["taps has 5000", "4096"]),
        ({"b": [1], "a": [1, -1.5]}, ["b and a", "unstable", "1.5", "signs"]),
        ({"b": [1], "a": [1, -2, 1]}, ["unit circle", 'scaling = "peak"']),
        ({"b": [1], "a": [1, 1.9, 0.9]}, ["unit circle"]),
        ({"sos": [[1, 0, 0, 1, -1.2, 1]]}, ["sos", "unit circle"]),
        ({"analog": {"b": [1], "a": [1, -100]}}, ["analog", "unstable"]),
        ({"analog": {"b": [1], "a": [5e-324, 1000]}}, ["analog", "overflows"]),
        ({"analog": {"b": [1], "a": [1, 1]}, "method": "impulse", "sample_rate": 5e-324}, ["overflows"]),
        ({"coefficients": "absent.txt"}, ["coefficients", "absent.txt", "no such file"]),
        (
            {**MASK, "family": "butterworth", "stopband": 101},
            [f"order {buttord(100, 101, 1, 40, fs=1000)[0]} ", "64"],
        ),
        ({**FIR, "stopband": 100.01}, ["FIR filter of order 1", "4095"]),
        ({**MASK, "family": "bessel"}, ["No Bessel filter", "family"]),
        ({**MASK, "family": "window", "window": "rectangular", "attenuation_db": 120}, ['window = "kaiser"']),
        ({"source": "f", "operation": "mirror"}, ["circular: f -> f"]),
        ({"source": "bas", "operation": "mirror"}, ['source = "bas"', 'Did you mean "base"?']),
        ({"source": "base", "factor": 3}, ["needs operation", '"comb"']),
        ({"source": "base", "operation": "series"}, ["two or more"]),
        ({"source": "base", "operation": "mirror", "sample_rate": 2000}, ["1000 Hz", "same sample_rate"]),
        ({"source": "base", "operation": "equalize", "order": 2, "band": [0, 600]}, ["band (600 Hz)"]),
        ({"source": "base", "operation": "comb", "factor": 4000}, ["factor", "8192"]),
        ({"source": "base", "operation": "delay_complement"}, ["delay_complement", "FIR"]),
        ({"source": "base", "operation": "complementary_pair"}, ["complementary_pair", "odd order"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_mistake_in_a_filter(keys, words):
    message = refusal({"base": ORDER, "f": keys})
    assert message.startswith("a.toml: filter.f: ")
    assert [word for word in words if word not in message] == []


def test_a_mistake_at_the_top_level_is_found_where_no_filter_uses_it():
    assert refusal({"f": ORDER}, center=-1).startswith("a.toml: center = -1")


def test_a_simple_response_at_the_top_level_does_not_suit_a_mask():
    assert 'a mask cannot give response = "notch"' in refusal(
        {"f": {**MASK, "response": None}}, response="notch"
    )


def test_a_missing_sample_rate():
    assert "filter.f: sample_rate is missing" in refusal({"f": ORDER}, sample_rate=None)


def test_a_mistake_in_a_source_is_laid_at_the_source():
    filters = {"f": {"source": "g", "operation": "mirror"}, "g": {"b": [1], "a": [1, 2]}}
    assert refusal(filters).startswith("a.toml: filter.g: ")


def test_circles_and_chains_of_sources_end():
    circle = {name: {"source": source, "operation": "mirror"} for name, source in ("ab", "bc", "ca")}
    assert "a -> b -> c -> a" in refusal(circle)
    chain = {f"f{i}": {"source": f"f{i + 1}", "operation": "mirror"} for i in range(900)}
    assert "limit of 64" in refusal({**chain, "f900": ORDER})
    doubling = {f"f{i}": {"source": [f"f{i + 1}"] * 2, "operation": "series"} for i in range(50)}
    assert "limit of 64" in refusal({**doubling, "f50": ORDER})


@pytest.mark.parametrize(
    "name",
    [
        "2nd",
        "low-pass",
        "../x",
        "tiefpaß",
        "a\n",
        "",
        "int",
        "class",
        "_x",
        "a__b",
        "StdInt",
        "aux",
        "x" * 65,
    ],
)
def test_a_name_that_c_or_a_file_system_cannot_take(name):
    assert refusal({name: ORDER}).splitlines()[1].startswith(("Rename it", "Shorten it"))


def test_names_whose_files_would_collide():
    assert "filter.Hum and filter.hum" in refusal({"Hum": ORDER, "hum": ORDER})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no filter"),
        ("[filter]\norder = 2", "no name"),
        ("[[filter]]\norder = 2", "no name"),
        ("[filters.f]\norder = 2", "[filter.NAME]"),
        ("passband = 300, 3400", "[low, high]"),
        ("ripple_db = .5", "both sides"),
        ("taps = [\n.5,\n]", "both sides"),
        ("cutoff = 300-3400 Hz", "[low, high]"),
        ("sample_rate = 48 kHz or so", "one value"),
        ("response = lowpass", "in quotes"),
        ("taps = [1 2 1]", "commas"),
        ("sample_rate: 1000", "key = value"),
        ('coefficients = "C:\\work\\eq.txt"', "single quotes"),
        ("[filter.low pass]", "C identifier"),
        ("[filter.f]\n[filter.f]", "given twice"),
        ("order = 1\norder = 2\n", "given twice"),
        ("taps = [1, 2", "cut short"),
        ("taps = " + "[" * 5000, "nested too deeply"),
        ("order = " + "9" * 5000, "too long"),
    ],
    ids=lambda text: text[:20],
)
def test_a_slip_in_the_toml(tmp_path, text, words):
    (tmp_path / "a.toml").write_text(text + "\n")
    with pytest.raises(InputError, match=r"a\.toml: ") as caught:
        load_spec(tmp_path / "a.toml")
    assert words in str(caught.value)


VALUES = st.recursive(
    st.floats() | st.integers() | st.booleans() | st.text(max_size=5) | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("abc"), inner),
    max_leaves=4,
)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.sampled_from(list(Keys.model_fields)), VALUES)
def test_any_value_is_either_kept_or_refused_by_its_key(key, value):
    mapping = tomllib.loads(STARTER)
    mapping["filter"]["smooth"][key] = value
    try:
        spec = parse_spec(mapping)["smooth"]
    except InputError as error:
        assert key in str(error) or key == "sample_rate"
    else:
        assert getattr(spec.keys, key) == (float(value) if isinstance(value, str) else value)
