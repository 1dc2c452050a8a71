"""A build keeps its choice until its spec changes, whichever release or computer made it."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from commands import fixpole

from fixpole import load_manifest, write_filter
from fixpole.emit import prose
from fixpole.manifest import VERSION

TESTS = Path(__file__).parents[1]
SPEC = """\
sample_rate = 1000
[filter.smooth]
response = "one_pole"
pole = 0.9
[filter.both]
source = ["smooth", "table"]
operation = "series"
structure = "cascade"
form = "df1"
[filter.table]
coefficients = "taps.txt"
"""
ONE = SPEC.partition("[filter.both]")[0]


class Project:
    def __init__(self, folder, capsys, monkeypatch):
        self.folder, self.out, self._capsys, self._patch = folder, folder / "generated", capsys, monkeypatch
        monkeypatch.chdir(folder)
        (folder / "taps.txt").write_text("0.125 0.5 0.25 0.125\n")

    def build(self, *options, spec=None, source="filters.toml", searches=True):
        if spec:
            Path(source).parent.mkdir(exist_ok=True)
            Path(source).write_text(spec)
        with self._patch.context() as patch:
            if not searches:
                patch.setattr("fixpole.search.build.finalists", None)
            return fixpole(self._capsys, "build", source, "-o", "generated", *options)

    def check(self, *options, **how):
        return self.build("--check", *options, searches=False, **how)

    def contents(self):
        return {path.name: path.read_bytes() for path in self.out.iterdir()}

    def checksums(self):
        return {path.stem: json.loads(path.read_text())["checksum"] for path in self.out.glob("*.json")}

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))


@pytest.fixture
def project(tmp_path, capsys, monkeypatch):
    return Project(tmp_path, capsys, monkeypatch)


@pytest.fixture
def first_release(project):
    shutil.copytree(TESTS / "cli/first_release", project.folder, dirs_exist_ok=True)
    return project


def test_an_unchanged_spec_is_never_searched_for_again(project):
    project.build(spec=SPEC)
    before = project.contents()
    assert project.check().code == 0
    again = project.build(searches=False)
    assert (again.code, again.out.count("Kept"), project.contents()) == (0, 3, before)


def test_how_the_spec_and_its_files_are_written_is_no_change(project):
    project.build(spec=SPEC)
    (project.folder / "other.txt").write_text("# The same taps.\n1.25e-1\n.5\n0.250\n0.125\n")
    same = "# A comment.\ngain_db = 0\nsnr_db = 90.0\n" + SPEC.replace("taps.txt", "other.txt")
    assert project.check(spec=same).code == 0


def test_only_a_filter_that_changed_and_those_made_from_it_are_searched_for(project):
    project.build(spec=SPEC)
    project.edit("filters.toml", "0.9", "0.90001")
    stale = project.check()
    assert (stale.code, "both.json: differs" in stale.out, "table" in stale.out) == (1, True, False)
    result = project.build()
    assert (result.out.count("Searching again"), result.out.count("Kept")) == (2, 1)
    assert project.check().code == 0
    assert project.check("--target", "avr").code == 1


def test_a_coefficient_file_that_gives_another_filter_is_named(project):
    project.build(spec=SPEC)
    project.edit("taps.txt", "0.5 0.25", "0.25 0.5")
    assert project.check().code == 1
    assert project.build().err.count("the filter has changed: taps.txt") == 2


def another_choice(project):
    """As if another computer's search had preferred another form."""
    project.build(spec=ONE)
    first = load_manifest(project.out / "smooth.json")
    project.build(spec=ONE + 'form = "tdf2"\ncoefficient_bits = 24\n')
    other = replace(load_manifest(project.out / "smooth.json"), digest=first.digest)
    assert other.realization != first.realization
    write_filter(other, project.out)
    (project.folder / "filters.toml").write_text(ONE)
    return first, other


def test_another_computers_choice_stands_until_update(project):
    first, other = another_choice(project)
    assert (project.check().code, project.build().code) == (0, 0)
    assert load_manifest(project.out / "smooth.json") == other
    assert project.build("--update", "--check").code == 1
    project.build("--update")
    assert load_manifest(project.out / "smooth.json") == first


def test_another_releases_files_pass_the_check_but_edited_ones_do_not(project, monkeypatch):
    project.build("--report", spec=ONE)
    manifest = load_manifest(project.out / "smooth.json")
    with monkeypatch.context() as patch:
        patch.setattr(prose, "TERMS", "Other words.")
        write_filter(
            replace(manifest, fixpole_version="9.9", cost=replace(manifest.cost, cycles=1)), project.out
        )
    assert project.check("--report").code == 0
    assert project.check("--self-test").code == 1
    project.edit("generated/smooth.c", "Other words.", "My words.")
    stale = project.check()
    assert (stale.code, "smooth.c: differs" in stale.out, "smooth.h" in stale.out) == (1, True, False)


def test_the_c_of_another_realization_fails_the_check(project):
    first, _ = another_choice(project)
    source = (project.out / "smooth.c").read_bytes()
    write_filter(first, project.out)
    (project.out / "smooth.c").write_bytes(source)
    assert project.check().code == 1


def narrowed(manifest):
    nodes = [
        replace(node, bits=8) if index == 1 else node for index, node in enumerate(manifest.realization.nodes)
    ]
    return replace(manifest, realization=replace(manifest.realization, nodes=tuple(nodes)))


def halved(manifest):
    (first, *rest), *others = manifest.transfer
    return replace(manifest, transfer=((replace(first, b=tuple(b / 2 for b in first.b)), *rest), *others))


def inverted(manifest):
    *nodes, last = manifest.realization.nodes
    last = replace(last, terms=tuple(replace(term, weight=-term.weight) for term in last.terms))
    return replace(manifest, realization=replace(manifest.realization, nodes=(*nodes, last)))


@pytest.mark.parametrize(
    ("spoil", "words"), [(halved, "promise 1"), (narrowed, "promise 3"), (inverted, "does not compute")]
)
def test_a_realization_that_fails_todays_checks_is_not_kept(project, spoil, words):
    project.build(spec=ONE + 'form = "df2"\ngain_db = -7\n')
    good = project.contents()
    write_filter(spoil(load_manifest(project.out / "smooth.json")), project.out)
    for result, code in ((project.check(), 1), (project.build(), 0)):
        assert (result.code, words in result.out) == (code, True)
    assert project.contents() == good


def test_nor_is_a_damaged_manifest_but_a_newer_one_is_left_alone(project):
    project.build(spec=ONE)
    good = project.contents()
    project.edit("generated/smooth.json", '"checksum": "', '"checksum": "0')
    assert project.check().code == 1
    assert "checksum" in project.build().out
    assert project.contents() == good
    project.edit("generated/smooth.json", f'"manifest_version": {VERSION}', '"manifest_version": 99')
    refused = project.build()
    assert (refused.code, "--update" in refused.err) == (2, True)
    assert project.build("--update").code == 0


def test_a_forced_filter_is_kept_only_under_force(project):
    forced = project.build(
        "--force", spec=ONE + 'coefficient_bits = 3\nstructure = "cascade"\nform = "df1"\n'
    )
    assert (forced.code, "promise 1" in forced.err) == (0, True)
    assert (project.check("--force").code, project.build("--force", searches=False).code) == (0, 0)
    assert (project.check().code, project.build().code) == (1, 1)


def test_files_of_a_filter_that_has_left_its_spec_are_named_and_no_others(project):
    project.build(spec=ONE)
    project.build(spec=ONE.replace("smooth", "theirs"), source="other/filters.toml")
    for how in (project.build, project.check):
        result = how(spec=ONE.replace("smooth", "renamed"))
        assert result.code == 0
        assert all(f"smooth.{suffix}" in result.err for suffix in ("h", "c", "json"))
        assert "theirs" not in result.err
    assert (project.out / "smooth.c").exists()
    assert project.check(source="other/filters.toml").err == ""


def test_taking_the_name_of_another_specs_filter_is_told(project):
    project.build(spec=ONE)
    assert (
        "made from 'filters.toml'" in project.build(spec=ONE.replace("0.9", "0.8"), source="other.toml").err
    )


def test_the_first_releases_folder_passes_and_keeps_its_bits(first_release):
    before = first_release.checksums()
    assert first_release.check().code == 0
    for _ in ("from version 1", "from version 2"):
        result = first_release.build(searches=False)
        assert (result.code, result.out.count("--update would make it so")) == (0, 2)
        assert first_release.checksums() == before
    assert first_release.check().err == ""
    first_release.build("--update")
    for name in ("scale", "both"):
        assert load_manifest(first_release.out / f"{name}.json").reached.dc_gain == pytest.approx(1, abs=2e-5)


def test_every_stored_manifest_is_kept_for_its_spec(project):
    for folder in sorted((TESTS / "stored").iterdir()):
        shutil.rmtree(project.out, ignore_errors=True)
        shutil.copytree(folder, project.out)
        before = project.checksums()
        assert project.build("--force", source="generated/filters.toml", searches=False).code == 0
        assert project.checksums() == before


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("attenuation_db = 50", "attenuation_db = 49", "scale"),
        ("attenuation_db = 50", 'attenuation_db = 50\ndc = "exact"', "scale"),
        ("attenuation_db = 50", 'attenuation_db = 50\nfamily = "butterworth"', "scale"),
        ("attenuation_db = 50", "attenuation_db = 50\norder = 5", "scale"),
        ("bandwidth = 4", "bandwidth = 5", "hum"),
        ("bandwidth = 4", 'bandwidth = 4\nform = "coupled"', "hum"),
        ("bandwidth = 4", "bandwidth = 4\ninput_bits = 16\nzero_phase = true", "hum"),
        ("cortex-m4", "cortex-m3", "taps"),
    ],
)
def test_but_not_for_a_spec_that_disagrees(first_release, old, new, name):
    first_release.edit("filters.toml", old, new)
    stale = first_release.check()
    assert (stale.code, f"{name}.json: differs" in stale.out) == (1, True)


def test_nor_with_the_c_of_another_filter(first_release):
    text = (first_release.out / "scale.c").read_text()
    (first_release.out / "hum.c").write_text(text.replace("scale", "hum"))
    assert first_release.check().code == 1


def test_a_reading_that_was_corrected_since_the_first_release_is_told(first_release):
    """The manifest stands for a release that read the taps backwards."""
    first_release.edit("taps.txt", "0.5 0.25", "0.25 0.5")
    assert "the filter has changed: taps.txt" in first_release.build().err
