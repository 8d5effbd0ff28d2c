"""Every example of the README and the docs runs, and every link leads somewhere."""

import re
from urllib.parse import unquote, urlsplit

import pytest

import mdilr_explorer as mx
from mdilr_explorer.widgets.state.links import read_link
from mdilr_explorer.widgets.state.state import State
from tests.course.pages import PAGES, ROOT, anchors, commands, links, run_examples

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
NOT_IN_THE_REPOSITORY = {"mdilr_explorer/shipped/", "etc/jupyter/jupyter_server_config.py"}


def is_view(address):
    return urlsplit(address).hostname in ("127.0.0.1", "localhost", None) and "panel=" in address


def broken_links(page):
    broken = []
    for address in links(page):
        parts = urlsplit(address)
        target = page.parent / unquote(parts.path) if parts.path else page
        if is_view(address):
            read_link(address)
        elif not parts.scheme and not leads_somewhere(target, unquote(parts.fragment)):
            broken.append(address)
    return broken


def leads_somewhere(target, fragment):
    return target.exists() and (not fragment or target.suffix != ".md" or fragment in anchors(target))


@each_page
@pytest.mark.filterwarnings("error::mdilr_explorer.core.errors.AccuracyWarning")
def test_the_examples_run(page, tmp_path):
    run_examples(page, tmp_path)


@each_page
def test_the_links_resolve(page):
    assert broken_links(page) == []


@pytest.mark.parametrize(
    ("text", "failure"),
    [
        ("```python\nx = 0\n```\n\n- and then\n\n  ```python\n  1 / x\n  ```", ZeroDivisionError),
        ("```sh\nmdilr-explorer search --n 0 --d 2\n```", AssertionError),
        ("```sh\nmdilr-explorer integrate exp(x1) --n 8 --z 1,3\n```", AssertionError),
        ("```sh\nmdilr-explorer --port 99999\n```", AssertionError),
        ("```text\nmdilr-explorer reproduce --no-such-option\n```", SystemExit),
    ],
)
def test_a_bad_example_is_caught(text, failure, tmp_path):
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(failure):
        run_examples(tmp_path / "page.md", tmp_path)


def test_commands_are_split_as_by_a_shell():
    block = 'cd mdilr-explorer\nA=1 mdilr-explorer integrate "exp(x1)" \\\n  --n 10^2+1 > out.txt  # why\n'
    assert list(commands(block)) == [["integrate", "exp(x1)", "--n", "10^2+1"]]


def test_a_bad_link_is_caught(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `draw` call\n[a](#the-draw-call) [b](page.md#gone) ![c](gone.png) [d](https://x.org)"
    )
    assert broken_links(page) == ["page.md#gone", "gone.png"]


def test_getting_started_prints_what_its_comments_say(tmp_path, capsys):
    page = ROOT / "docs" / "getting-started.md"
    promised = re.findall(r"^print\(.*\)  # (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    run_examples(page, tmp_path)
    assert promised
    assert set(promised) - set(capsys.readouterr().out.splitlines()) == set()


@each_page
def test_the_files_that_a_page_names_exist(page):
    """A path may start at the repository, at the package, or at any folder inside the package."""
    text = page.read_text(encoding="utf-8")
    named = re.findall(r"`((?:\w+/)+(?:\w+\.(?:pyi?|js|md))?)`", text)
    folders = [ROOT, *(ROOT / "mdilr_explorer").glob("**/")]
    missing = {path for path in named if not any((folder / path).exists() for folder in folders)}
    assert missing <= NOT_IN_THE_REPOSITORY


def test_the_lessons_answers_hold_in_the_views_that_it_opens():
    page = ROOT / "docs" / "teaching.md"
    text = page.read_text(encoding="utf-8")
    _, snap, solid, rules, _, count, growth, merit, _ = (
        State(**read_link(address)) for address in links(page) if is_view(address)
    )
    assert f"7·12 − 81 = {snap.lattice.grid().ghost_count}." in text
    assert f"{solid.lattice.grid().size}, the next multiple" in text
    errors = [
        100 * mx.integrate(rules.formula, rules.lattice, rule=rule).relative_error
        for rule in ("lattice", "completed", "improved")
    ]
    assert "from {:.1f} % to {:.0f} %. At the cell centres it is {:.1f} %".format(*errors) in text
    counts = {a: mx.korobov(count.n, a, count.d).grid().iterations for a in range(1, 100)}
    assert "{}, {} and {} tie".format(*(a for a in counts if counts[a] == min(counts.values()))) in text
    a, d = growth.a, growth.error_max_d
    error = mx.integrate(growth.formula, mx.korobov(a**d + 1, a, d), rule="improved").relative_error
    assert f"It is {100 * error:.0f} % off" in text
    best = mx.best_korobov(merit.n, merit.d, weights=merit.quality_weights)
    quick, good = (mx.p_alpha(each, weights=merit.quality_weights) for each in (merit.lattice, best))
    assert f"{quick / good:.0f} times that of a = {best.a}" in text
