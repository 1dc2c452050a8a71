"""A new kind of block is one module and one line. The module here is the one in the manual."""

import re
from pathlib import Path

import numpy as np
import promises
import pytest
from compiled import check_same_bits

from fixpole import load_manifest
from fixpole.blocks import KINDS

DELAY = {"sample_rate": 8000, "taps": [0] * 40 + [1]}


@pytest.fixture(autouse=True)
def delay_block():
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text()
    module = {"__name__": __name__}
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], module)
    KINDS.insert(0, module["DelayBlock"])
    yield
    del KINDS[0]


def test_it_is_chosen_stored_and_compiled(tmp_path):
    built = promises.build(DELAY | {"target": "cortex-m0plus", "channels": 2})
    assert built.stored["blocks"] == [{"kind": "delay", "nodes": 1, "sections": 1, "fields": {"samples": 40}}]
    assert built.simulate(np.arange(1, 51)).tolist() == [0] * 40 + list(range(1, 11))
    check_same_bits(built, tmp_path, "cortex-m0plus")
    assert "f_delayed(" in (tmp_path / "f.c").read_text()
    assert load_manifest(tmp_path / "f.json").pipeline.blocks[0].samples == 40


def test_it_takes_its_part_of_a_chain(tmp_path):
    pole = {"sample_rate": 8000, "response": "one_pole", "pole": 0.9}
    built = promises.build({"target": "cortex-m4"}, parts={"pole": pole, "late": DELAY})
    assert [block["kind"] for block in built.stored["blocks"]] == ["delay", "sections"]
    promises.check_promises(built)
    check_same_bits(built, tmp_path, "cortex-m4")
