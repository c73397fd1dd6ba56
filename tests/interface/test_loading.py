"""The public names are loaded when they are first used."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import vrtkit as vr


def test_importing_the_package_loads_nothing_else():
    code = (
        "import sys, vrtkit; print([m for m in sys.modules if m.startswith(('vrtkit.', 'numpy'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_the_stub_for_type_checkers_has_the_same_names_from_the_same_modules():
    *imports, listed = ast.parse(Path(vr.__file__).with_suffix(".pyi").read_text()).body[1:]
    homes = {alias.name: each.module for each in imports for alias in each.names}
    assert sorted(homes) == sorted(ast.literal_eval(listed.value)) == vr.__all__
    assert all(getattr(vr, n) is getattr(import_module(home), n) for n, home in homes.items())
    assert set(vr.__all__) < set(dir(vr))


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'sobel'"):
        vr.sobel  # noqa: B018
