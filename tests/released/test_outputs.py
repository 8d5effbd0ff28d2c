"""What release 0.1.0 wrote or returned. Add to these tables, but never change an entry."""

import json

import pytest

import mdilr_explorer as mx
from mdilr_explorer.cli import main

HEAD = "# lattice\n# mdilr-explorer format version 1\n"
VECTOR_FILES = {
    "# Korobov parameter a = 1\n2 # dimensions\n7 # points\n# z mod n, from z_1 on:\n1\n1\n": mx.korobov(
        7, 1, 2
    ),
    "3 # dimensions\n101 # points\n# z mod n, from z_1 on:\n100\n0\n3\n": mx.Lattice(101, (100, 0, 3)),
    "2 # dimensions\n2 # points\n# z mod n, from z_1 on:\n0\n1\n": mx.Lattice(2, (0, 1)),
    "1 # dimensions\n5 # points\n# z mod n, from z_1 on:\n0\n": mx.Lattice(5, [0]),
}
FIGURE_NAMES = {
    "panel=lattice": "lattice",
    "panel=ghosts&ghosts_view=where": "ghosts",
    "panel=ghosts&ghosts_view=count": "ghost-count",
    "panel=ghosts&ghosts_view=rules": "rules",
    "panel=iterations": "iterations",
    "panel=error&error_max_n=50": "error",
    "panel=steps&steps_view=symbolic": "steps",
    "panel=steps&steps_view=plan": "plan",
    "panel=paper": "paper",
    "panel=quality&quality_view=merit": "merit",
    "panel=quality&quality_view=dual": "dual",
    "panel=quality&quality_view=projections": "projections",
    "panel=quality&quality_view=cbc": "cbc",
}
RESULT_KEYS = "value error relative_error exact seconds cpu_seconds error_kind rule method note nodes"
JSON_KEYS = {
    "integrate x1 --n 16 --z 1,4": RESULT_KEYS,
    "integrate x1 --d 2": RESULT_KEYS,
    "integrate x1 --n 16 --z 1,4 --plan": "steps cost direct_cost",
    "search --n 13 --d 2": "n d a z merit value",
}
SWEEP_COLUMNS = (
    "curve,n,N,d,a,nodes,value,error,relative_error,standard_error,seconds,cpu_seconds,extrapolated,method,"
    "reference,reference_error,note"
)


@pytest.mark.parametrize("body", VECTOR_FILES)
def test_a_vector_file_opens_whole(body):
    assert mx.read_lattice(f"{HEAD}{body}# end of vector\n") == VECTOR_FILES[body]


@pytest.mark.parametrize("view", FIGURE_NAMES)
def test_a_link_shows_the_figure_of_the_same_name(view):
    explorer = mx.Explorer()
    explorer.open_link(f"?{view}&n=13&a=5&v=1")
    figures = explorer.figures()
    explorer.close()
    assert FIGURE_NAMES[view] in figures


@pytest.mark.parametrize("command", JSON_KEYS)
def test_a_command_prints_its_keys(command, capsys):
    assert main([*command.split(), "--json"]) == 0
    assert set(JSON_KEYS[command].split()) <= json.loads(capsys.readouterr().out).keys()


def test_the_columns_of_a_sweep_keep_their_places():
    assert mx.sweep("gaussian", N=[3, 4], d=2, curves="Imp-LR").to_csv().startswith(SWEEP_COLUMNS)
