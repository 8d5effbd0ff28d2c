"""`progress=True` shows a bar on every long call, in a terminal and in a notebook."""

from contextlib import suppress

import pytest
import tqdm.auto
import tqdm.notebook

import mdilr_explorer as mx
from mdilr_explorer.core import progress_bar
from mdilr_explorer.engine.direct import streaming

LATTICE, GRID = mx.korobov(1021, 76, 3), mx.korobov(1000, 10, 3)
CALLS = {
    "direct": lambda **bar: mx.integrate("exp(x1*x2)", LATTICE, method="direct", **bar),
    "function": lambda **bar: mx.integrate(lambda x: x[:, 0], LATTICE, **bar),
    "shifts": lambda **bar: mx.integrate("x1", LATTICE, shifts=4, seed=0, **bar),
    "mdi": lambda **bar: mx.integrate("gaussian", GRID, rule="improved", method="mdi", **bar),
    "plan": lambda **bar: mx.plan("gaussian", GRID, rule="improved").run(**bar),
    "quad": lambda **bar: mx.quad("exp(x1*x2)", 2, **bar),
    "sweep": lambda **bar: mx.sweep("gaussian", n=[11, 101], d=2, **bar),
    "p_alpha": lambda **bar: mx.p_alpha(LATTICE, **bar),
    "worst_case_error": lambda **bar: mx.worst_case_error(LATTICE, **bar),
    "best_korobov": lambda **bar: mx.best_korobov(101, 3, **bar),
    "cbc": lambda **bar: mx.cbc(101, 3, **bar),
    "embedded cbc": lambda **bar: mx.cbc(64, 3, embedded_from=8, **bar),
}


@pytest.fixture
def every_call_is_long(monkeypatch):
    monkeypatch.setattr(progress_bar, "QUIET_SECONDS", 0)


@pytest.mark.parametrize("name", CALLS)
def test_a_terminal_shows_a_bar_only_on_request(name, every_call_is_long, capsys):
    CALLS[name]()
    assert capsys.readouterr() == ("", "")
    CALLS[name](progress=True)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "100%" in printed.err.split("\r")[-1]
    assert printed.err.count("\n") == 1


def test_a_function_of_one_point_reports_progress_on_a_small_lattice(monkeypatch):
    monkeypatch.setattr(streaming, "_REPORT_SECONDS", 0)
    fractions = []
    result = mx.integrate(lambda x: x[0], LATTICE, vectorized=False, progress=fractions.append)
    assert result.value == pytest.approx(510 / 1021, rel=1e-14)
    assert fractions == sorted(fractions)
    assert fractions[0] < 0.25


def test_a_quick_call_shows_nothing(monkeypatch, capsys):
    monkeypatch.setattr(progress_bar, "QUIET_SECONDS", 1e6)
    CALLS["cbc"](progress=True)
    assert capsys.readouterr() == ("", "")


def test_a_notebook_shows_one_widget(every_call_is_long, monkeypatch, capsys):
    shown, make_widget = [], tqdm.notebook.tqdm.status_printer

    def record(*arguments):
        shown.append(make_widget(*arguments))
        return shown[-1]

    monkeypatch.setattr(tqdm.auto, "tqdm", tqdm.notebook.tqdm)  # As tqdm chooses inside a kernel.
    monkeypatch.setattr(tqdm.notebook.tqdm, "status_printer", staticmethod(record))
    CALLS["sweep"](progress=True)
    (widget,) = shown
    bar = widget.children[1]
    assert (bar.value, bar.bar_style) == (1, "success")
    assert capsys.readouterr().err == ""


def test_a_call_that_fails_leaves_its_bar_unfinished(every_call_is_long, capsys):
    with suppress(KeyboardInterrupt), progress_bar.ProgressBar() as progress:
        progress(0.25)
        raise KeyboardInterrupt
    assert "25%" in capsys.readouterr().err.split("\r")[-1]
