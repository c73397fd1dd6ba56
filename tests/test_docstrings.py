"""The examples in the docstrings run, and print what they say."""

import doctest
import importlib
import pkgutil
from pathlib import Path

import pytest

import vrtkit

PACKAGES = ["taxonomy", "experiments", "transforms", "diagrams", "models", "cases", "lessons"]


def modules():
    yield from (each.name for each in pkgutil.iter_modules(vrtkit.__path__, "vrtkit."))
    for name in PACKAGES:
        package = importlib.import_module(f"vrtkit.{name}")
        yield from (m.name for m in pkgutil.walk_packages(package.__path__, f"vrtkit.{name}."))


def has_examples(name):
    return ">>> " in Path(importlib.util.find_spec(name).origin).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", sorted(filter(has_examples, set(modules()))))
def test_examples(name):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted
    assert not failed
