"""Seeded random specs keep every promise. `--exhaustive` draws many more, with all of `verify`."""

import random

import promises
import pytest
from compiled import check_same_bits, check_verifies
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from random_specs import random_spec

from fixpole import InputError
from fixpole.spec.options import FORMS, STRUCTURES, TARGETS

EXHAUSTIVE_EXAMPLES = 12


def cores(every, quick):
    return [pytest.param(each, marks=[] if each in quick else pytest.mark.exhaustive) for each in every]


def for_random_specs(target, examples, check):
    @settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.integers(0, 2**32))
    def run(seed):
        source = random.Random(f"{target} {seed}")
        check(random_spec(source) | {"target": target}, source)

    run()


@pytest.mark.parametrize("target", cores(TARGETS, quick=("cortex-m0plus", "cortex-m7", "rv32imc")))
def test_an_open_spec_builds_and_keeps_every_promise(target, tmp_path_factory, request):
    exhaustive = request.config.getoption("exhaustive")

    def check(keys, _):
        built, folder = promises.build(keys), tmp_path_factory.mktemp("open")
        promises.check_promises(built)
        (check_verifies if exhaustive else check_same_bits)(built, folder, "generic", target)

    for_random_specs(target, EXHAUSTIVE_EXAMPLES if exhaustive else 1, check)


@pytest.mark.parametrize(
    "target", cores(["cortex-m0plus", "cortex-m4", "avr"], ("cortex-m0plus", "cortex-m4"))
)
def test_any_pins_give_the_same_bits_and_an_honest_verdict(target, tmp_path_factory, request):
    def check(keys, source):
        pins = {
            "structure": STRUCTURES,
            "form": FORMS,
            "coefficient_bits": (8, 12, 16, 32),
            "state_bits": (16, 24, 32),
        }
        keys |= {key: source.choice(values) for key, values in pins.items()}
        try:
            built = promises.build(keys, force=True)
        except InputError as error:
            assert "Remove structure and form" in str(error)
            return
        check_same_bits(built, tmp_path_factory.mktemp("pinned"), "generic", target)
        if built.stored["meets_spec"]:
            promises.check_promises(built)

    for_random_specs(target, EXHAUSTIVE_EXAMPLES if request.config.getoption("exhaustive") else 1, check)
