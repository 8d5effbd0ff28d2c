"""What `save` and `export` record, and what they refuse. tests/browser/test_offline.py uses the pages."""

import base64
import gzip
import itertools
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.cli import main
from mdilr_explorer.widgets.offline import main_slider, recorder
from mdilr_explorer.widgets.offline.advice import Offer
from mdilr_explorer.widgets.offline.archive import Archive
from mdilr_explorer.widgets.offline.variations import variations_in_link
from mdilr_explorer.widgets.state.registry import PANELS
from mdilr_explorer.widgets.state.tour import tour_files
from tests.widgets.tours import read_tour

LATTICE = "?panel=ghosts&n=13&a=5&d=2&v=2"


def unpacked(archive):
    """The page that an archive describes, read as the docstring of archive.py says."""
    data, records = gzip.decompress(archive), {"B": [], "J": []}
    at = 0
    while at < len(data):
        end = at + 5 + int.from_bytes(data[at + 1 : at + 5])
        records[chr(data[at])].append(data[at + 5 : end])
        at = end
    parts = []

    def resolved(item):
        if "$buffer" in item:
            return np.frombuffer(records["B"][item["$buffer"]]).tolist()
        return parts[item["$part"]] if "$part" in item else item

    for record in records["J"]:
        parts.append(json.loads(record, object_hook=resolved))
    return parts[-1]


def content(path):
    return unpacked(base64.b64decode(re.search(r'id="archive">(.*?)<', path.read_text(encoding="utf-8"))[1]))


def nodes(frame):
    return [frame, *(node for child in frame["children"] for node in nodes(child))]


def export(folder, tour):
    (folder / "tour.md").write_text(tour, encoding="utf-8")
    return main(["export", "--tour", str(folder / "tour.md"), "-o", str(folder / "tour.html")])


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text("a<\u2028é", max_size=80),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from("abc"), inner),
)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(JSON, max_size=4))
def test_an_archive_gives_back_what_it_was_given(values):
    archive = Archive()
    stored = [archive.add(value) for value in values * 2]
    assert unpacked(archive.finish({"values": stored})) == {"values": values * 2}


def test_what_frames_share_is_stored_once():
    archive, noise = Archive(), np.random.default_rng(0).random(20_000)
    for number in range(20):
        archive.add({"number": number, "x": noise.copy()})
    assert archive.size() < 1.01 * noise.nbytes


@pytest.mark.parametrize("name", PANELS)
def test_every_panel_is_saved_with_its_figure_and_no_dead_control(name, tmp_path):
    explorer = mx.Explorer(panel=name, error_max_n=100, paper_test=1)
    (scene,) = content(explorer.save(tmp_path / "page.html"))["scenes"]
    explorer.close()
    ((*_, (_, frame)),) = scene["films"]
    assert {node["kind"] for node in nodes(frame)} <= {
        "box",
        "text",
        "html",
        "figure",
        "fixed",
        "player",
        "fold",
    }
    figures = [node for node in nodes(frame) if node["kind"] == "figure"]
    assert figures
    assert all(figure["spec"]["data"] and not figure["clickable"] for figure in figures)


def test_saving_leaves_the_widget_alone(tmp_path):
    panel, changes = mx.panel("ghosts", z=(1, 5), n=13), []
    panel.state.observe(changes.append)
    (scene,) = content(panel.save(tmp_path / "page.html", vary={"a": np.array([2, 3])}))["scenes"]
    assert not changes
    for a, ((_, frame),) in zip((2, 3), scene["films"], strict=True):  # As in the app, a replaces z.
        (figure,) = (node for node in nodes(frame) if node["kind"] == "figure")
        (trace,) = (
            t for t in figure["spec"]["data"] if (t["meta"]["plot"], t["meta"]["role"]) == (1, "lattice")
        )
        assert trace["y"] == pytest.approx([j * a % 13 / 13 for j in trace["meta"]["ids"]])


def test_formulas_functions_and_lattices_can_vary(tmp_path):
    def bowl(x):
        return (x**2).sum(axis=1)

    vary = {"formula": ["gaussian", "x1*x2", bowl], "lattice": [mx.korobov(13, 5, 2), mx.Lattice(21, (1, 8))]}
    panel = mx.panel("ghosts", ghosts_view="rules", formula="x1*x2")
    (scene,) = content(panel.save(tmp_path / "page.html", vary=vary))["scenes"]
    assert [(slider["words"], slider["opening"]) for slider in scene["sliders"]] == [
        (["Gaussian", "x1*x2", "the Python function bowl"], 1),
        (["n = 13, z = (1, 5)", "n = 21, z = (1, 8)"], 0),
    ]
    table = next(node for node in nodes(scene["films"][3][0][1]) if node.get("css") == "table")
    assert f"{sum(j * (8 * j % 21) for j in range(21)) / 21**3:.8f}"[:-1] in table["html"]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("a", "vary must map settings"),
        ({1: [2]}, "vary must map settings"),
        ({"formual": ["x1"]}, "Did you mean formula"),
        ({"a": 5}, "must be a list or a range"),
        ({"a": "57"}, "must be a list or a range"),
        ({"a": []}, "no values for a"),
        ({"a": [2, 0]}, "a must be from 1"),
        ({"a": itertools.count(1)}, "over 1,000 values for a"),
        ({"a": range(1, 10**30)}, "over 1,000 values for a"),
        ({"a": range(1, 81), "n": range(2, 22)}, r"1,600 states \(80 of a × 20 of n\).*fewer values of a"),
        ({"panel": ["lattice"]}, "one panel"),
        ({"lattice": [7]}, "must be a Lattice"),
        ({"z": [(1, 2)], "a": [2]}, "either z, or a and d"),
        ({"coordinates": [(1, 2), (1, 3)]}, "coordinates = 1, 3 cannot be recorded"),
        ({"paper_test": [1, 2]}, "paper_test change nothing"),
        ({"a": [2, 3], "formula": ["x1", "x2"]}, "formula change nothing"),
        ({"ghosts_view": ["rules"], "formula": ["x1", "x3"]}, "formula = x3 cannot be recorded.*x3"),
    ],
)
def test_a_bad_vary_is_refused_and_the_old_file_stays(vary, words, tmp_path):
    path = tmp_path / "page.html"
    path.write_text("old")
    with pytest.raises(mx.InputError, match=words):
        mx.panel("ghosts").save(path, vary=vary)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "words"), [("page.pdf", "end in .html"), ("no/page.html", "folder does not"), ("", "a folder")]
)
def test_a_bad_path_is_refused_before_recording(name, words, tmp_path, monkeypatch):
    monkeypatch.delattr(recorder.SceneRecorder, "film")
    with pytest.raises(mx.InputError, match=words):
        mx.panel("lattice").save(tmp_path / name)


def test_a_page_that_will_be_too_large_is_refused_after_three_states(tmp_path, monkeypatch):
    recorded, film = [], recorder.SceneRecorder.film
    monkeypatch.setattr(recorder.SceneRecorder, "film", lambda *given: recorded.append(1) or film(*given))
    with pytest.raises(mx.InputError, match=r"limit is 30 MB.*900 states fit: give fewer values of n"):
        mx.panel("ghosts", a=139).save(tmp_path / "page.html", vary={"n": range(19_000, 19_900)})
    assert len(recorded) == 3


@pytest.mark.parametrize("name", tour_files(None))
def test_no_built_in_tour_can_pass_the_limit_of_a_page(name):
    """Recording a link stops with the state that passes MOST_BYTES. None of these states takes 0.1 MB."""
    links = sum(stop.html.count("data-view") for stop in read_tour(tour_files(None)[name]))
    assert links * (main_slider.MOST_BYTES + 1e5) < recorder.MAX_BYTES


def test_a_link_gets_its_main_slider_or_what_it_asks_for(tmp_path):
    links = [LATTICE, f"{LATTICE}&vary=none", f"{LATTICE}&vary=n:8..10,21&vary=d:2,3", f"{LATTICE}&z=1,4"]
    assert export(tmp_path, "".join(f"## Stop\n\nhttp://127.0.0.1:8866/{link}\n\n" for link in links)) == 0
    page = content(tmp_path / "tour.html")
    assert [{s["name"]: s["numbers"] for s in scene["sliders"]} for scene in page["scenes"]] == [
        {"a": list(range(1, 13))},
        {},
        {"n": [8, 9, 10, 21], "d": [2, 3]},
        {},
    ]
    assert (page["title"], [stop["scene"] for stop in page["stops"]]) == ("tour", [0, 1, 2, 3])


def test_a_link_in_a_heading_sets_the_view(tmp_path):
    assert export(tmp_path, f"## [One]({LATTICE}&vary=none)\n\n[Two]({LATTICE}&vary=a:2)\n") == 0
    (stop,) = content(tmp_path / "tour.html")["stops"]
    assert stop["scene"] == 0
    assert 'href="#stop=1&amp;view=2"' in stop["html"]


@pytest.mark.parametrize(
    ("extra", "status", "words"),
    [
        ("&vary=a", 2, "cannot be recorded. Write vary=a:2..12"),
        ("&vary=a:9..2", 2, "cannot be recorded. vary has no values for a"),
        ("&vary=a:1..999999999999", 2, "cannot be recorded. vary has over 1,000"),
        ("&ghosts_view=rules&formula=x3", 0, "shows an error"),
    ],
)
def test_export_names_the_stop_whose_link_is_wrong(extra, status, words, tmp_path, capsys):
    assert export(tmp_path, f"## First\n\nWords.\n\n## Second\n\n[View]({LATTICE}{extra})\n") == status
    assert f'A link of stop 2, "Second", {words}' in capsys.readouterr().err
    assert (tmp_path / "tour.html").exists() == (status == 0)


def test_a_refused_view_shows_its_message_in_the_page(tmp_path):
    assert export(tmp_path, f"## Stop\n\n[View]({LATTICE}&ghosts_view=rules&formula=x3)\n") == 0
    (((_, frame),),) = content(tmp_path / "tour.html")["scenes"][0]["films"]
    assert any("»x3«" in node["text"] for node in nodes(frame) if node.get("css") == "message")


@pytest.mark.parametrize(
    ("asked", "values"),
    [
        ("formula:max(x1,x2),x1,min(x1,max(x2,0))", ["max(x1,x2)", "x1", "min(x1,max(x2,0))"]),
        ("integrate_box:0,1,-1,1;0,2", ["0,1", "-1,1;0,2"]),
        ("integrate_box:[0,1],[0,2]", ["[0,1]", "[0,2]"]),
        ("z:(1,5),(1,8)", ["(1,5)", "(1,8)"]),
    ],
)
def test_vary_keeps_the_commas_within_a_value(asked, values):
    (found,) = variations_in_link(f"?vary={asked}&v=2").values()
    assert list(found) == values


@pytest.mark.parametrize(
    ("sentences", "kept"),
    [
        ("It jumps. Choose “Periodic” to compare. It is 0.5 off.", "It jumps. It is 0.5 off."),
        ("It may not exist: raise “Points” to see.", "It may not exist."),
        ("Times are fixed; the tab “Iterations” has others.", "Times are fixed."),
        ("Raise $d$ and watch. Raise $a$ and watch.", "Raise $a$ and watch."),
        ("Click a point to choose its $a$. Drag the ring. Press ▶.", "Drag the ring. Press ▶."),
        ("Lower is better: “differs” marks the rest.", "Lower is better: “differs” marks the rest."),
    ],
)
def test_advice_is_kept_only_if_the_reader_can_follow_it(sentences, kept):
    assert Offer({"Periodic", "Points", "Iterations"}, ["a"], ["drag"]).without_idle_advice(sentences) == kept


def test_a_saved_page_keeps_a_remark_and_drops_its_advice(tmp_path):
    panel = mx.panel("quality", quality_view="dual", quality_formula="x1*x2")
    (((_, frame),),) = content(panel.save(tmp_path / "page.html", vary={"a": [7]}))["scenes"][0]["films"]
    words = " ".join(node["text"] for node in nodes(frame) if node["kind"] == "text")
    assert "jumps between opposite edges" in words
    assert not re.search("“|Click", words)


def test_a_folder_becomes_a_site_and_a_fault_names_its_tour(tmp_path, capsys):
    (folder := tmp_path / "<course>").mkdir()
    for name in ("a #1", "b"):
        (folder / f"{name}.md").write_text(f"# <b>{name}\n\n## $x$ <i>\n\n[View]({LATTICE}&vary=none)")
    command = ["export", "--tour", str(folder), "-o", str(tmp_path / "site")]
    assert main(command) == 0
    index = (tmp_path / "site" / "index.html").read_text()
    assert re.findall(r'href="([^"]*html[^"]*)"', index) == [
        "a%20%231.html",
        "a%20%231.html#stop=1",
        "b.html",
        "b.html#stop=1",
    ]
    assert not re.search("<(b|i|course)>", index)
    assert content(tmp_path / "site" / "a #1.html")["site"] == {"index": "index.html", "next": "b.html"}
    (folder / "b.md").write_text(f"[View]({LATTICE}&vary=a)")
    assert main(command) == 2
    assert "b.html: A link of stop 1" in capsys.readouterr().err
