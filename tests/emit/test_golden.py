"""A change to the generated C, or to what it costs, shows as a diff. If it is meant, run `make golden`."""

import re

import pytest
from golden_files import CORES, CORPUS, GOLDEN, KINDS, c_files, compiler_version, count, kind, recorded
from toolchains import require

from fixpole.blocks import KINDS as BLOCK_KINDS
from fixpole.target import load_target

# Counts are exact for one version of a compiler. Another may allocate registers better or worse.
OTHER_COMPILER_MARGIN = 0.2


@pytest.mark.parametrize("name", KINDS)
def test_the_c_is_as_committed(name):
    for path, text in c_files(name).items():
        assert text == path.read_text(), f"{path.name} changed. If that is meant, run `make golden`."


def test_every_kind_of_block_has_a_golden_file_and_no_file_is_left_over():
    assert {block.kind for name in KINDS for block in kind(name).blocks} == {
        each.kind for each in BLOCK_KINDS
    }
    assert "section_table_table[" in (GOLDEN / "kinds" / "section_table.c").read_text()
    assert set(GOLDEN.glob("kinds/*.[ch]")) == {path for name in KINDS for path in c_files(name)}


@pytest.mark.parametrize("name", CORPUS)
@pytest.mark.parametrize("core", CORES)
def test_the_counts_are_as_committed(name, core):
    require(core)
    counts, compiler = recorded(name, core)
    margin = 0 if compiler == compiler_version(core) else OTHER_COMPILER_MARGIN
    assert count(name, core) == pytest.approx(counts, rel=margin), "If that is meant, run `make golden`."


def test_no_symbol_of_one_filter_can_be_that_of_another():
    """Or a filter `a` could define a_b_c, and so could a filter `a_b`."""
    texts = {name: "".join(c_files(name).values()) for name in KINDS}
    suffixes = {each for name, text in texts.items() for each in re.findall(rf"\b{name}_(\w+)[ ;(\[]", text)}
    suffixes |= {name for name, operation in load_target("generic").operations.items() if operation.c}
    assert {"process", "state", "smlad"} <= suffixes
    assert [(a, b) for a in suffixes for b in suffixes if a.endswith(f"_{b}")] == []
