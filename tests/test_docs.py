"""The manual's snippets work as they stand, and its links lead somewhere."""

import os
import re
import subprocess
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import promises
import pytest
from commands import fixpole
from compiled import check_same_bits
from toolchains import require

from fixpole import design_filter, load_spec, parse_spec

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def catalogue():
    for text in blocks(ROOT / "docs/filters.md", "toml"):
        document = tomllib.loads(text)
        for name, keys in document["filter"].items():
            yield pytest.param(document, name, document | keys, id=name)


@pytest.mark.parametrize(("document", "name", "keys"), list(catalogue()))
@pytest.mark.sampled(every=3)
def test_each_way_of_giving_a_filter_builds_compiles_and_keeps_the_promises(document, name, keys, tmp_path):
    built = promises.from_spec(parse_spec(document)[name], keys)
    promises.check_promises(built) if keys.get("operation") != "complementary_pair" else promises.check_noise(
        built, built.simulate
    )
    check_same_bits(built, tmp_path, "generic")


def test_a_filter_from_a_file_does_too(tmp_path):
    (tmp_path / "sos.txt").write_text("0.0675 0.135 0.0675 1 -1.143 0.413\n0.25 0.5 0.25 1 -0.2 0.2\n")
    (tmp_path / "f.toml").write_text('[filter.f]\nsample_rate = 1000\ncoefficients = "sos.txt"\n')
    built = promises.from_spec(load_spec(tmp_path / "f.toml")["f"], {})
    inline = {"sample_rate": 1000, "sos": np.loadtxt(tmp_path / "sos.txt")}
    promises.check_promises(replace(built, spec=parse_spec({"filter": {"f": inline}})["f"]))
    check_same_bits(built, tmp_path, "generic")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "toml") + blocks(page, "python")],
    ids=lambda page: page.name,
)
def test_specs_design_and_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for text in blocks(page, "toml"):
        (tmp_path / "filters.toml").write_text(text)
        assert all(design_filter(spec).subfilters for spec in load_spec("filters.toml").values())
    for text in blocks(page, "python"):
        exec(compile(text, page.name, "exec"), {"__name__": "__main__"})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_commands_exist(page, capsys):
    text = page.read_text()
    links = [link for link in re.findall(r"\]\(([^)#]+)", text) if "://" not in link]
    assert [link for link in links if not (page.parent / link).exists()] == []
    for command, rest in re.findall(r"^fixpole (\w+)([^#\n]*)", "".join(blocks(page, "sh")), re.M):
        usage = fixpole(capsys, command, "--help")
        assert usage.code == 0
        assert [flag for flag in re.findall(r"--[\w-]+", rest) if flag not in usage.out] == []


def test_the_readme_shows_c_that_its_spec_gives(tmp_path):
    (spec,), (excerpt,) = blocks(PAGES[0], "toml"), blocks(PAGES[0], "c")
    document = tomllib.loads(spec)
    ((name, keys),) = document["filter"].items()
    check_same_bits(promises.from_spec(parse_spec(document)[name], keys), tmp_path, "cortex-m4")
    assert excerpt in (tmp_path / f"{name}.c").read_text()


def test_the_tutorial_works_word_for_word(tmp_path):
    """Each block is run, or saved under the name before it; a text block is what the last one printed."""
    require("generic", "cortex-m0plus")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    steps = re.findall(
        r"(?:`([\w.]+)`:\n\n)?^```(\w+)\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text(), re.S | re.M
    )
    printed = ""
    for name, language, text in steps:
        if language == "sh":
            done = subprocess.run(
                ["sh", "-ec", text], cwd=tmp_path, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, done.stderr
            printed = done.stdout
        elif language == "text":
            assert all(line in printed for line in text.splitlines()), printed
        else:
            (tmp_path / name).write_text(text)
    assert {"sh", "text", "toml", "c"} <= {language for _, language, _ in steps}
