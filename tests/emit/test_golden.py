"""A change to the generated C, or to what it costs, shows as a diff. If it is meant, run `make golden`."""

import pytest
from golden_files import CORES, CORPUS, GOLDEN, KINDS, c_files, compiler_version, count, kind, recorded
from toolchains import require

from fixpole.blocks import KINDS as BLOCK_KINDS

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
