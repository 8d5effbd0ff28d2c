import pytest

import mdilr_explorer as mx
from mdilr_explorer.widgets.state.links import read_link
from mdilr_explorer.widgets.state.registry import PANELS
from mdilr_explorer.widgets.state.tour import BUILT_IN, parse_tour, read_tour
from tests.widgets.wire import Wire

LESSON = """# Week 3

## Café lattice
Is [this one](https://old.example/app/?panel=lattice&n=89&a=55&v=1) good?

## Its ghosts
How many?

http://localhost:8866/?panel=ghosts&n=89&a=55&formula=x1*x2*x1&v=1
"""


def test_the_built_in_tour_asks_a_question_at_each_stop_and_visits_every_panel():
    stops = read_tour(BUILT_IN)
    assert {read_link(stop.link)["panel"] for stop in stops} == set(PANELS)
    assert all(stop.html.count("?</") == 1 for stop in stops)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_lecturers_file_as_people_save_it(encoding, tmp_path):
    path = tmp_path / "tour.md"
    path.write_bytes(LESSON.replace("\n", "\r\n").encode(encoding))
    explorer = mx.Explorer(tour=path)
    wire = Wire(explorer)
    wire.press("Tour")
    assert wire.find(css="heading")["text"] == "1 of 2 · Café lattice"
    assert (explorer.state.panel, explorer.state.n) == ("lattice", 89)
    wire.press("Next")
    assert (explorer.state.panel, explorer.state.formula) == ("ghosts", "x1*x2*x1")
    wire.press("Next")
    wire.press("Back")
    assert explorer.state.panel == "lattice"


@pytest.mark.parametrize("bullet", ["", "- ", "1. "])
def test_without_headings_each_paragraph_with_a_link_is_a_stop(bullet):
    stops = parse_tour(f"{bullet}[One](?n=5&v=1)?\n\n{bullet}[Two](?n=7&v=1)?\n")
    assert [read_link(stop.link)["n"] for stop in stops] == [5, 7]
    assert "Two" not in stops[0].html


def test_html_images_and_scripts_are_inert():
    (stop,) = parse_tour(
        "## A\n<img src=x onerror=alert(1)> ![a](https://example.org/a.png) [run](javascript:alert(1))\n"
        "[film](https://example.org/watch?v=abc) [view](https://old.example/?panel=ghosts&v=1)"
    )
    assert "<img" not in stop.html
    assert "a.png" not in stop.html
    assert 'href="javascript' not in stop.html
    assert '<a href="https://example.org/watch?v=abc" target="_blank" rel="noopener noreferrer">' in stop.html
    assert '<a href="?panel=ghosts&amp;v=1" data-view>' in stop.html


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (b"", "no link|empty"),
        (b"## Only words\nHello", "no link"),
        (b"## Second week\n[a](?n=1&v=1)", "Second week.*n must be"),
        (b"x" * 1_000_001, "larger than 1 MB"),
        (None, "cannot be read"),
    ],
    ids=["empty", "no links", "bad link", "huge", "missing"],
)
def test_a_bad_tour_is_refused_at_once(content, why, tmp_path):
    path = tmp_path / "tour.md"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(mx.InputError, match=why):
        mx.Explorer(tour=path)
