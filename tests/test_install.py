"""The package works outside the checkout: from a wheel made from the sdist, and from a git URL."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from toolchains import require, require_program

ROOT = Path(__file__).parents[1]
SOURCES = ("codegen", "templates", "targets")
SPEC = (
    'sample_rate = 1000\ntarget = "cortex-m4"\n[filter.hum]\nresponse = "notch"\ncenter = 50\nbandwidth = 5\n'
)


def run(*command, **how):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **how)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def checkout(tmp_path):
    for name in SOURCES:
        shutil.copytree(
            ROOT / name, tmp_path / "checkout" / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path / "checkout")
    return tmp_path / "checkout"


def install(what, folder):
    """Without its dependencies, which this environment has. -S keeps the editable install out of sight."""
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        folder / "site",
        what,
    )
    libraries = [path for path in sys.path if path.endswith("site-packages")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder / "site"), *libraries])}
    (folder / "f.toml").write_text(SPEC)
    return lambda *arguments: run(
        sys.executable, "-S", folder / "site/bin/fixpole", *arguments, cwd=folder, env=environment
    )


def test_from_a_wheel(checkout, tmp_path):
    require("cortex-m4")
    run(sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path / "dist", checkout)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    files = [
        path.relative_to(checkout)
        for name in SOURCES
        for path in (checkout / name).rglob("*")
        if path.is_file()
    ]
    wanted = {f"fixpole/{path.as_posix().removeprefix('codegen/')}" for path in files}
    assert wanted <= set(zipfile.ZipFile(wheel).namelist())
    shutil.rmtree(checkout)
    fixpole = install(wheel, tmp_path)
    fixpole("build", "f.toml", "-o", "out")
    assert "passed" in fixpole("verify", "out", "--target", "cortex-m4")


@pytest.mark.exhaustive
def test_from_a_git_url(checkout, tmp_path):
    require_program("git")
    for command in ("init -q", "add .", "-c user.name=test -c user.email=test@example.org commit -qm all"):
        run("git", *command.split(), cwd=checkout)
    install(f"git+{checkout.as_uri()}", tmp_path)("build", "f.toml", "-o", "out")
    assert "hum_process" in (tmp_path / "out/hum.c").read_text()
