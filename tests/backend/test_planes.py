"""A sum in planes gives the bits of one long sum."""

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fixpole.backend.planes import parts_of, planes


def wrapped(value):
    return (value + 2**31) % 2**32 - 2**31


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.data(), st.sampled_from([16, 24, 32]), st.integers(10, 26), st.booleans())
def test_planes_equal_the_exact_sum(data, sample_bits, tap_bits, unsigned):
    taps = data.draw(st.lists(st.integers(-(2**tap_bits), 2**tap_bits), min_size=1, max_size=30))
    low, high = -(2 ** (sample_bits - 1)), 2 ** (sample_bits - 1) - 1
    shift, parts = tap_bits + sample_bits - 11, parts_of(low, high, unsigned)
    found = planes(taps, parts, 2 ** (shift - 1), shift, 16)
    assume(found)
    assert all(-(2**15) <= tap < 2**15 for plane in found for tap in plane.taps)
    # Each plane has its own worst case, so try the signs of every one, both ways round.
    worst = [[(low, high)[tap * sign > 0] for tap in plane.taps] for plane in found for sign in (1, -1)]
    for samples in [*worst, [data.draw(st.integers(low, high)) for _ in taps]]:
        total = 0
        for plane in found:
            part = parts[plane.part]
            stored = [(x >> part.shift if part is parts[-1] else x % 2**16) + part.offset for x in samples]
            products = sum(tap * x for tap, x in zip(plane.taps, stored, strict=True))
            total = wrapped((total >> plane.carry) + plane.constant + products)
        exact = sum(tap * x for tap, x in zip(taps, samples, strict=True)) + 2 ** (shift - 1)
        assert total >> shift - sum(plane.carry for plane in found) == exact >> shift
