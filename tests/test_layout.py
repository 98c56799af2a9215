"""Tests of the rules that keep the code easy to find one's way in: small folders and docstrings."""

import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
MOST_MODULES = 16


def modules(*folders):
    """Return the path of every Python file under those folders, relative to the repository."""
    paths = [path.relative_to(ROOT) for name in folders for path in (ROOT / name).rglob("*.py")]
    assert paths
    return paths


def test_no_folder_has_too_many_modules():
    paths = modules("tracker_service", "clients", "tests", "benchmarks")
    counts = Counter(str(path.parent) for path in paths)
    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}


def test_every_module_and_class_in_the_source_has_a_docstring():
    """Unlike ruff's rules for docstrings, this includes private modules and classes."""
    undocumented = [
        f"{path}: {getattr(node, 'name', 'the module')}"
        for path in modules("tracker_service", "clients/tracker_client")
        for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8")))
        if isinstance(node, ast.Module | ast.ClassDef) and not ast.get_docstring(node)
    ]
    assert undocumented == []
