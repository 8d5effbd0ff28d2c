"""Several tours behind the Tour button, and the last good version of a served one."""

import pytest

import mdilr_explorer as mx
from mdilr_explorer.cli import main
from mdilr_explorer.widgets.state.tour import COURSE, keep_last_good, read_tours
from tests.widgets.wire import Wire


def lesson(title, n):
    return f"# {title}\n\n## One\n\n[a](?n={n}&v=2)\n\n## Two\n\n[b](?n={n + 1}&v=2)\n"


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "course").mkdir()
    for name, text in {
        "week10": lesson("Last", 30),
        "week 2": lesson("First", 20),
        "README": "",
        ".draft": "",
    }.items():
        (folder / f"{name}.md").write_text(text)
    return folder


@pytest.fixture
def served(monkeypatch, tmp_path):
    """`served(path)` does what the server does at its start."""

    def start(path):
        for name, value in {"SERVED": "1", "TOUR": str(path), "TOUR_COPY": ""}.items():
            monkeypatch.setenv(f"MDILR_EXPLORER_{name}", value)
        keep_last_good(path, tmp_path)

    return start


def test_a_visitor_goes_from_tour_to_tour_and_a_link_keeps_the_place(folder, served):
    served(folder)
    wire = Wire(mx.Explorer())
    wire.press("Tour")
    assert [title for _, title in wire.find(label="Choose a tour")["options"]] == ["First", "Last"]
    wire.press("Next")
    reloaded = Wire(mx.Explorer(), wire.find(kind="app")["link"])
    assert (reloaded.find(css="heading")["text"], reloaded.view.state.n) == ("2 of 2 · Two", 21)
    reloaded.press("Next tour")
    assert reloaded.view.state.n == 30
    reloaded.enter("Choose a tour", "week 2")
    assert reloaded.view.state.n == 20
    assert Wire(mx.Explorer(), "?tour=week10:2&v=2").view.state.n == 31
    assert "no tour called 'week11'" in Wire(mx.Explorer(), "?tour=week11&v=2").complaints()[0]


@pytest.mark.parametrize("whole_folder", [True, False])
@pytest.mark.parametrize("typo", ["## One\n\n[a](?n=2O&v=2)", ""])
def test_a_served_tour_keeps_its_last_good_version(folder, served, caplog, whole_folder, typo):
    def first_n():
        wire = Wire(mx.Explorer())
        wire.press("Tour")
        return wire.view.state.n

    file = folder / "week 2.md"
    served(folder if whole_folder else file)
    for text, n in ((typo, 20), (lesson("Edited", 40), 40), (typo, 40)):
        caplog.clear()
        file.write_text(text)
        assert first_n() == n
        assert ("week 2.md" in caplog.text) == (text == typo)


def test_a_folder_without_tours_or_with_a_link_that_leaves_it_is_refused(folder, tmp_path):
    with pytest.raises(mx.InputError, match="holds no tour"):
        mx.Explorer(tour=tmp_path)
    (tmp_path / "private.md").write_text(lesson("Private", 50))
    (folder / "week3.md").symlink_to(tmp_path / "private.md")
    with pytest.raises(mx.InputError, match="outside the folder"):
        mx.Explorer(tour=folder)


def test_the_course_is_copied_for_editing_and_edits_are_kept(tmp_path):
    assert main(["course", str(tmp_path)]) == 0
    assert read_tours(tmp_path) == read_tours(COURSE)
    assert list(read_tours(None)) == ["", *read_tours(COURSE)]
    (edited := min(tmp_path.glob("*.md"))).write_text("mine")
    assert main(["course", str(tmp_path)]) == 0
    assert edited.read_text() == "mine"
