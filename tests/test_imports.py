"""Imports run one way: each part uses only those below it."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "taxonomy": set(),
    "experiments": {"taxonomy"},
    "transforms": {"taxonomy", "experiments"},
    "diagrams": {"taxonomy", "experiments"},
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_a_part_imports_only_what_it_may(part):
    found = {(name, path.name) for path in (ROOT / part).rglob("*.py") for name in imported(path)}
    ours = {(name, file) for name, file in found if name.split(".")[0] == "vrtkit"}
    allowed = tuple(f"vrtkit.{each}." for each in (part, *MAY_IMPORT[part]))
    assert ours
    assert {(name, file) for name, file in ours if not name.startswith(allowed)} == set()
