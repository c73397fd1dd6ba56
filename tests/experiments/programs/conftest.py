import importlib.util
import sys
import textwrap
import warnings

import pytest

from vrtkit.experiments.editing.unwrapping import facets_of


@pytest.fixture
def written(tmp_path, monkeypatch):
    """Write a file of the user's, whose line 1 is the first of the text."""
    monkeypatch.syspath_prepend(tmp_path)
    before = set(sys.modules)

    def write(source, name="model.py"):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_text(textwrap.dedent(source).lstrip("\n"))
        importlib.invalidate_caches()
        return path

    yield write
    for name in set(sys.modules) - before:
        if str(getattr(sys.modules[name], "__file__", "")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def loaded(written):
    def load(source, name="model.py"):
        spec = importlib.util.spec_from_file_location("model", written(source, name))
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module

    return load


@pytest.fixture
def places():
    """Each place's name, with its law and its mean count."""

    def of(experiment):
        (model,) = facets_of(experiment).outputs.models
        return {place.name: (place.law, place.count) for place in model.places}

    return of


@pytest.fixture
def run():
    """A run whose warnings are left in its result."""

    def quietly(experiment, seed=1, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return experiment.run(seed, **options)

    return quietly


@pytest.fixture
def agrees():
    return lambda estimate, exact: abs(estimate.value - exact) < 4 * estimate.stderr
