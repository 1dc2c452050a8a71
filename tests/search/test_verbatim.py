"""With tolerance_db = 0, the user's own numbers are kept."""

import re
from fractions import Fraction
from functools import reduce

import numpy as np
import promises
import pytest
from commands import fixpole
from compiled import check_same_bits
from scipy import signal

from fixpole import InputError, PromiseError, design_filter, parse_spec, study_filter

KEPT = {"sample_rate": 8000, "tolerance_db": 0}


def on_grid(values, fraction_bits):
    return (np.rint(np.ldexp(values, fraction_bits)) / 2**fraction_bits).tolist()


def product(polynomials):
    exact = (np.array([Fraction(value) for value in each], object) for each in polynomials)
    return np.trim_zeros(reduce(np.convolve, exact).tolist(), "b")


def check_has_the_factors(built, numerators, denominators):
    (factors,) = built.stored["transfer"]
    assert product(factor["b"] for factor in factors) == product(numerators)
    assert product(factor["a"] for factor in factors) == product(denominators)


@pytest.mark.parametrize(
    ("name", "taps", "core"),
    [
        ("q31", on_grid(np.arange(1, 26) / 27, 31), "cortex-m4"),
        ("q31", on_grid(np.arange(1, 26) / 27, 31), "cortex-m0plus"),
        ("q15", on_grid(np.arange(1, 26) / 27, 15), "avr"),
        ("q31", signal.firwin(24, 0.3).astype(np.float32).tolist(), "rv32imc"),
    ],
    ids=["m4", "m0plus", "q15", "float32"],
)
def test_taps_are_summed_exactly_and_rounded_once(name, taps, core, tmp_path):
    built = promises.build(KEPT | {"format": name, "taps": taps, "target": core})
    check_has_the_factors(built, [taps], [[1]])
    low, high = built.input_range
    x = np.r_[np.random.default_rng(0).integers(low // 8, high // 8, 200), [high] * 30, [low] * 30]
    sums = np.convolve(x.astype(object), np.array([Fraction(tap) for tap in taps], object))[: len(x)]
    assert built.simulate(x).tolist() == [min(max((2 * each + 1) // 2, low), high) for each in sums]
    check_same_bits(built, tmp_path, core)


SOS = on_grid(signal.ellip(4, 0.5, 50, 0.25, output="sos"), 14)


def test_sections_keep_their_coefficients_alone_and_in_a_chain(tmp_path):
    taps, halves = on_grid(signal.firwin(21, 0.3), 15), ([row[:3] for row in SOS], [row[3:] for row in SOS])
    alone = promises.build(KEPT | {"sos": SOS, "target": "cortex-m4"})
    check_has_the_factors(alone, *halves)
    chain = promises.build(KEPT, parts={"a": KEPT | {"sos": SOS}, "b": KEPT | {"taps": taps}})
    check_has_the_factors(chain, [taps, *halves[0]], halves[1])
    for built in (alone, chain):
        promises.check_promises(built)
    check_same_bits(alone, tmp_path, "cortex-m4")


def test_a_table_for_cmsis_comes_back_as_it_was(tmp_path, capsys):
    table = "1105, 0, 2210, 1105, 18727, -6763"
    (tmp_path / "old.h").write_text(f"const q15_t coefficients[] = {{ {table} }};")
    keys = 'sample_rate = 8000\ntolerance_db = 0\ncoefficients = "old.h"\npost_shift = 1\n'
    keys += 'feedback_sign = "negated"'
    (tmp_path / "f.toml").write_text(f"[filter.f]\n{keys}")
    assert fixpole(capsys, "export", tmp_path / "f.toml", "-o", tmp_path / "out").code == 0
    written = re.sub(r"\s+", " ", next((tmp_path / "out").glob("*.h")).read_text())
    assert table in written


@pytest.mark.parametrize("keys", [{}, {"coefficient_bits": 8, "floor_db": 200}], ids=["free", "pinned"])
def test_other_values_are_named_with_a_tolerance_that_does(keys):
    keys |= KEPT | {"taps": [0.5, 0.1, 0.3, 0.25]}
    with pytest.raises(PromiseError, match=r"cannot keep 0\.1,") as failure:
        promises.build(keys)
    least = float(re.search(r"set tolerance_db = ([\d.]+)", str(failure.value))[1])
    promises.check_response(promises.build(keys | {"tolerance_db": least}))
    if "floor_db" in keys:
        assert not promises.build(keys | {"tolerance_db": least / 3}, force=True).stored["meets_spec"]


def test_where_it_has_no_meaning_the_message_says_so():
    mask = {"response": "lowpass", "passband": 100, "stopband": 900, "attenuation_db": 30}
    with pytest.raises(InputError, match="a mask has none"):
        parse_spec({"filter": {"f": KEPT | mask}})
    assert design_filter(parse_spec(KEPT | {"filter": {"f": mask}})["f"]).mask
    with pytest.raises(InputError, match="forbids"):
        study_filter(parse_spec({"filter": {"f": KEPT | {"sos": SOS}}})["f"])
    with pytest.raises(InputError, match="other coefficients"):
        promises.build(KEPT | {"sos": SOS, "structure": "parallel"})


def test_a_part_s_own_key_is_not_dropped_in_silence():
    filters = {"a": KEPT | {"sos": SOS}, "f": {"operation": "series", "source": ["a", "a"]}}
    assert "does not reach" in design_filter(parse_spec({"filter": filters})["f"]).notes[0]
