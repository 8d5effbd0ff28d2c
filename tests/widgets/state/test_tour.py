import pytest

import mdilr_explorer as mx
from mdilr_explorer.widgets.state.links import read_link
from mdilr_explorer.widgets.state.registry import PANELS
from mdilr_explorer.widgets.state.tour import BUILT_IN
from mdilr_explorer.widgets.ui.markup import with_terms
from tests.widgets.tours import parse_tour, read_tour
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
    *lessons, recap = stops
    assert all(stop.html.count("?</") == stop.html.count("<details>") == 1 for stop in lessons)
    assert (read_link(stops[0].link)["panel"], recap.title) == ("integrate", "Recap")
    assert not any("[[" in with_terms(stop.html) for stop in stops)


def test_links_to_the_stops_of_the_first_release_keep_their_views():
    panels = "integrate integrate steps lattice ghosts ghosts iterations error quality paper integrate"
    assert [read_link(stop.link)["panel"] for stop in read_tour(BUILT_IN)[:11]] == panels.split()


def test_the_figures_in_the_tours_answers_are_true():
    def error(formula, lattice, rule):
        return mx.integrate(formula, lattice, rule=rule).relative_error

    plane = mx.korobov(101, 10, 2)
    assert plane.grid().ghost_count == 9
    assert round(error("exp_product", plane, "completed") / error("exp_product", plane, "lattice")) == 10
    assert [mx.korobov(1000, a, 3).grid().shape for a in (4, 10)] == [(4, 4, 63), (10, 10, 10)]
    one_axis = error("gaussian", mx.korobov(8, 8, 1), "improved")
    assert round(mx.p_alpha(mx.korobov(81, 31, 2)) / mx.p_alpha(mx.best_korobov(81, 2)), 9) == 1
    assert min(j for j in range(34) if 5 * j >= 34) == 7
    text = BUILT_IN.read_text(encoding="utf-8")
    assert f"about {100 * one_axis:.2f} % here, and {100 * ((1 + one_axis) ** 1000 - 1):.0f} % after" in text


@pytest.mark.parametrize("heading", ["", "## Stop\n"])
@pytest.mark.parametrize(
    "answer",
    [
        "Answer: *Three* <b>",
        "**Answer:** *Three* <b>",
        "**Answer**: *Three* <b>",
        "> answer. *Three* <b>\n>\n> More",
    ],
)
def test_an_answer_is_folded_and_stays_with_its_question(heading, answer):
    first, second = parse_tour(
        f"{heading}[How many](?n=5&v=1)?\n\n{answer}\n\n{heading}[Answers](?n=7&v=2) vary."
    )
    question, folded = first.html.split("<details><summary>Answer</summary>")
    assert "How many" in question
    assert folded.startswith("<p><em>Three</em> &lt;b&gt;</p>")
    assert folded.endswith("</details>")
    assert "<details>" not in second.html


def test_the_address_holds_the_stop_and_a_reload_keeps_it_with_the_changed_view(monkeypatch):
    monkeypatch.setenv("MDILR_EXPLORER_SERVED", "1")
    wire = Wire(mx.Explorer(), "?tour=4&v=2")
    assert wire.view.state.lattice_stage == 0  # A link with no settings shows the stop's own view.
    wire.enter("Parameter a", "5")
    reloaded = Wire(mx.Explorer(), wire.find(kind="app")["link"])
    assert reloaded.find(css="heading")["text"].startswith("4 of")
    assert reloaded.view.state.a == 5
    reloaded.post("address", value="?n=89&tour=99&v=2")
    assert "tour=" not in reloaded.find(kind="app")["link"]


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


def test_a_refused_formula_is_reported_when_the_tour_is_read_and_the_tour_still_loads(caplog):
    stops = parse_tour("## Fine\n[a](?formula=sin(x1)&v=1)\n## Typo\n[b](?steps_formula=sinn(x1)&v=1)")
    assert len(stops) == 2
    (warning,) = caplog.messages
    assert 'under "Typo"' in warning
    assert "Did you mean sin?" in warning


def test_a_no_break_space_may_follow_the_mark_of_a_heading(tmp_path):
    (path := tmp_path / "tour.md").write_text("##\xa0One\n[a](?n=5&v=1)\n## Two\nWords", encoding="utf-8")
    assert [stop.title for stop in read_tour(path)] == ["One", "Two"]
