import io
import sys
from types import SimpleNamespace

import pytest

import vrtkit as vr
from vrtkit.experiments.basics import progress

CRUDE = vr.models.exponential_integral(50_000).experiment


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def long_run(monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setenv("TERM", "xterm")


@pytest.mark.parametrize(("wanted", "shown"), [(None, True), (False, False)])
def test_a_terminal_shows_a_long_run(wanted, shown, long_run, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    CRUDE.run(seed=1, progress=wanted)
    assert ("of 50,000 replications" in terminal.getvalue()) == shown


def test_a_pipe_gets_nothing_unless_asked(long_run, capsys):
    CRUDE.run(seed=1)
    assert capsys.readouterr() == ("", "")
    CRUDE.run(seed=1, progress=True)
    assert capsys.readouterr().err.startswith("16,200 of 50,000 replications")


def test_a_notebook_gets_a_bar_that_is_cleared(long_run, monkeypatch):
    shown = []
    handle = SimpleNamespace(update=lambda content, raw: shown.append(content["text/html"]))
    shell = SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(
        sys.modules, "IPython.display", SimpleNamespace(display=lambda *_, **__: handle)
    )
    CRUDE.run(seed=1)
    assert shown[0].startswith('<progress value="16200" max="50000">')
    assert shown[-1] == ""
