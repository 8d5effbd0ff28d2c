"""`mdilr-explorer anova`."""

import json

import pytest

import mdilr_explorer as mx
from mdilr_explorer.cli import main


def test_it_writes_the_indices_a_lattice_and_a_figure(tmp_path, capsys):
    vector, figure = tmp_path / "z.txt", tmp_path / "parts.svg"
    words = ["anova", "-x1 + x2", "--d", "2", "--bounds", "-1,0", "--bounds", "0,2", "--n", "89", "--json"]
    assert main([*words, "-o", str(vector), "--figure", str(figure)]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["mean"], found["total_order"]) == (pytest.approx(1.5), pytest.approx([0.2, 0.8]))
    assert list(mx.read_lattice(vector).z) == found["z"] == [34, 1]
    assert "Main effects" in figure.read_text()


def test_it_takes_distributions(capsys):
    assert main(["anova", "x1 + x2", "--d", "2", "--distribution", "normal(0, 1); normal(5, 2)"]) == 0
    assert capsys.readouterr().out.splitlines()[3].split() == ["x2", "0.800000", "0.800000"]


@pytest.mark.parametrize(("words", "message"), [(["1"], "constant"), (["x1", "-o", "z.txt"], "--n 2048")])
def test_it_refuses_in_words(words, message, capsys):
    assert main(["anova", *words, "--d", "2"]) == 2
    assert message in capsys.readouterr().err
