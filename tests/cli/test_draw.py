import pytest

import mdilr_explorer as mx
from mdilr_explorer.cli import main
from mdilr_explorer.figures.paper import lattice_figures
from tests.figures.samples import layer


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_command_writes_what_draw_does(tmp_path, capsys):
    words = "--n 81 --a 4 --d 4 --axes 1,2,4 --view original,centres --viewpoint -30 20 --width 5in --labels"
    assert main(["draw", *words.split(), "--style", "greyscale", "-o", "a.svg", "-o", "a.tex"]) == 0
    options = {
        "axes": (0, 1, 3),
        "viewpoint": (-30, 20),
        "width": "5in",
        "labels": True,
        "style": "greyscale",
    }
    figure = mx.draw(mx.korobov(81, 4, 4), ["original", "centres"], **options)
    assert capsys.readouterr().out.split() == ["a.svg", "a.tex"]
    assert all((tmp_path / f"a.{kind}").read_bytes() == figure.to_bytes(kind) for kind in ("svg", "tex"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--n 81 --z 1,7 -o a.svg -o b.doc", "Choose from svg"),
        ("--n 81 --z 1,7 -o nowhere/a.svg", "folder does not exist"),
        ("--n 81 --z 1,7 --axes 0,1 -o a.svg", "counts from 1"),
        ("--n 81 --z 1,7 --format pdf -o a.svg", "suffix"),
        ("--n 81 -o a.svg", "Name a lattice"),
        ("--paper out --n 81", "Leave --n out"),
        ("--paper out --format gif", "do not move"),
        ("--paper out --width 3", "a unit"),
    ],
)
def test_a_bad_request_is_explained_and_writes_nothing(tmp_path, capsys, words, message):
    assert main(["draw", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_one_command_redraws_all_eleven_figures_of_the_paper(tmp_path):
    assert main(["draw", "--paper", "new/folder", "--format", "svg"]) == 0
    paths = sorted((tmp_path / "new/folder").iterdir())
    assert [path.name for path in paths] == [f"figure-{number:02}.svg" for number in range(1, 12)]
    assert all(path.read_text().count("<g ") >= 2 for path in paths)


def test_the_paper_s_lattice_figures_match_its_captions():
    figures = dict(lattice_figures())
    assert len(layer(figures["figure-05"].plots[2], "ghost").x) == 3
    assert [len(set(layer(plot, "lattice").x)) for plot in figures["figure-08"].plots] == [2, 10, 20]
    assert [len(layer(plot, "lattice").z) for plot in figures["figure-04"].plots] == [161, 161]
