import sys

import pytest


@pytest.fixture(scope="module")
def timed_once():
    """A comparison repeats its runs only to time them better, and these tests read no times."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("vrtkit.transforms.comparison._MOST_REPEATS", 1)
        yield


@pytest.fixture
def folder(request, tmp_path, monkeypatch):
    """The working folder, with the test module's MODEL in model.py."""
    (tmp_path / "model.py").write_text(request.module.MODEL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path
