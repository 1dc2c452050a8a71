"""Imports point one way, and the public names are few and documented."""

import ast
import re
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import fixpole

ROOT = Path(__file__).parents[1]
LAYERS = [
    *(
        "errors",
        "compiled",
        "graph",
        "malformation",
        "clocks",
        "setters",
        "cores",
        "target",
        "dsp",
        "files",
        "spec",
        "design",
        "analysis",
        "structures",
    ),
    *("backend", "pipeline", "quantise", "blocks", "manifest", "simulate", "run", "search", "emit", "cmsis"),
    *("verify", "study", "report", "cli", "__main__"),
]


def imports():
    """(importer, imported), as dotted names inside the package."""
    for path in (ROOT / "codegen").rglob("*.py"):
        parts = path.relative_to(ROOT / "codegen").with_suffix("").parts
        source = re.sub(r"if TYPE_CHECKING:\n(    .*\n)+", "", path.read_text())
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.level and parts != ("__init__",):
                base = resolve_name(
                    "." * node.level + (node.module or ""), ".".join(("fixpole", *parts[:-1]))
                )
                for alias in node.names:
                    yield ".".join(parts), f"{base}.{alias.name}".removeprefix("fixpole.")


def layer(name):
    return LAYERS.index(name.split(".")[0])


def test_imports_point_one_way():
    pairs = list(imports())
    assert len(pairs) > 500
    assert [(importer, imported) for importer, imported in pairs if layer(imported) > layer(importer)] == []


def test_the_simulator_shares_no_code_with_the_emitter():
    crossing = [(a, b) for a, b in imports() if {a.split(".")[0], b.split(".")[0]} == {"simulate", "backend"}]
    assert crossing == []


def test_each_public_name_exists_and_is_documented():
    page = (ROOT / "docs/python.md").read_text()
    assert [
        name for name in fixpole.__all__ if not getattr(fixpole, name).__doc__ or f"`{name}" not in page
    ] == []


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text()) for path in (ROOT / "codegen").rglob("*.py"))
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []
