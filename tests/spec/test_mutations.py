"""A valid spec, damaged in its text or in its values, gives a filter or an InputError, and nothing else."""

import math
import re
import tomllib
from dataclasses import astuple
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fixpole import design_filter, load_spec, parse_spec
from fixpole.errors import InputError
from fixpole.spec.keys import Keys
from fixpole.spec.model import Way
from fixpole.spec.schema import key_schemas

MANUAL = (Path(__file__).parents[2] / "docs/filters.md").read_text()
FROM_A_FILE = 'sample_rate = 1000\n[filter.given]\ncoefficients = "sos.txt"\n'


def with_its_sources(document, name):
    source = document["filter"][name].get("source", [])
    names = [source] if isinstance(source, str) else source
    return {name}.union(*(with_its_sources(document, each) for each in names))


def each_filter_alone(text):
    top, *tables = re.split(r"^(?=\[filter\.)", text, flags=re.M)
    document = tomllib.loads(text)
    for name in document["filter"]:
        needed = with_its_sources(document, name)
        yield top + "".join(
            table for own, table in zip(document["filter"], tables, strict=True) if own in needed
        )


TEXTS = [FROM_A_FILE] + [
    alone for text in re.findall(r"```toml\n(.*?)```", MANUAL, re.S) for alone in each_filter_alone(text)
]
PIECES = [
    *"[]{}=,.#\"'\\\n\t -+_e09\0\r\xa0\u201c\u201d\u2018\u2212\uff02\uff03\u200b\u0663",
    *(
        '"""',
        "'''",
        "\n```\n",
        " kHz",
        "k",
        " mhz",
        " dB",
        ",000",
        "e999",
        "e-320",
        "True",
        "nan",
        "[Filter.",
    ),
]
EDITS = st.lists(
    st.tuples(st.integers(0, 999), st.sampled_from([0, 0, 1, 3, 30]), st.sampled_from(["", *PIECES])),
    min_size=1,
    max_size=3,
)
NUMBERS = st.sampled_from(
    [0, -1, 1, 2, 3, 7, 0.5, 1 - 1e-12, 1e-9, 5e-324, 33, 65, 200, 300, 499.999, 1e12, 1e308, 2**64, math.nan]
)
CHOICES = {key: schema["enum"] for key, schema in key_schemas().items() if "enum" in schema}
ODD_VALUES = st.recursive(
    NUMBERS | st.sampled_from([None, True, "", "1 kHz", "3 dB", "1,000", "1e9999", "a\0b", b"1", 1j]),
    lambda inner: st.lists(inner, max_size=6) | st.dictionaries(st.sampled_from(["b", "a", "A", 1]), inner),
    max_leaves=6,
)


def near(key, value):
    """Values of the same shape, which get past validation and into the design."""
    if key in CHOICES:
        return st.sampled_from(CHOICES[key])
    if isinstance(value, dict):
        return st.fixed_dictionaries({part: st.just(each) | near("", each) for part, each in value.items()})
    if isinstance(value, list):
        return st.tuples(*(st.just(each) | near("", each) for each in value)).map(list)
    if isinstance(value, int | float):
        return NUMBERS | st.sampled_from([-1, 1e-6, 0.01, 0.5, 2, 3]).map(lambda factor: factor * value)
    return ODD_VALUES


@pytest.fixture
def path(tmp_path):
    (tmp_path / "sos.txt").write_text("0.0675 0.135 0.0675 1 -1.143 0.413\n0.25 0.5 0.25 1 -0.2 0.2\n")
    return tmp_path / "a.toml"


@pytest.fixture
def seeded(request):
    examples = 5000 if request.config.getoption("--exhaustive") else 300
    return settings(
        derandomize=True, deadline=None, max_examples=examples, suppress_health_check=list(HealthCheck)
    )


def check_filter_or_refusal(path, load):
    try:
        designs = [design_filter(spec) for spec in load().values()]
    except InputError as error:
        assert str(error).startswith(f"{path}: ")
    else:
        numbers = [
            field for design in designs for subfilter in design.subfilters for field in astuple(subfilter)
        ]
        assert np.isfinite(np.hstack(numbers)).all()


def test_the_seeds_are_valid_and_cover_every_way(path):
    specs = [spec for text in TEXTS for spec in parse_spec(tomllib.loads(text), path).values()]
    assert {spec.way for spec in specs} == set(get_args(Way))


def test_damaged_text(path, seeded):
    @seeded
    @given(st.sampled_from(TEXTS), EDITS)
    def check(text, edits):
        for place, removed, inserted in edits:
            start = place % (len(text) + 1)
            text = text[:start] + inserted + text[start + removed :]
        path.write_text(text, encoding="utf-8")
        check_filter_or_refusal(path, lambda: load_spec(path))

    check()


def test_damaged_values(path, seeded):
    @seeded
    @given(st.sampled_from(TEXTS), st.data())
    def check(text, data):
        document = tomllib.loads(text)
        for _ in range(data.draw(st.integers(1, 2))):
            table = data.draw(st.sampled_from([*document["filter"].values()]))
            own = data.draw(st.sampled_from([True, True, True, False]))
            key = data.draw(st.sampled_from([*table, "sample_rate"] if own else list(Keys.model_fields)))
            value = table.get(key, document.get(key, 1))
            table[key] = data.draw(near(key, value) if data.draw(st.integers(0, 4)) < 4 else ODD_VALUES)
        check_filter_or_refusal(path, lambda: parse_spec(document, path))

    check()
