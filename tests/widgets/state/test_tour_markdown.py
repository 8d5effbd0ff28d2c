"""What a tour's text may hold, and the mistakes that are reported with their line."""

import base64
import io
import re
from html.parser import HTMLParser

import pytest
from PIL import Image

from mdilr_explorer.widgets.state.tour import load_tour
from mdilr_explorer.widgets.ui.markup import with_terms

VIEW = "?panel=lattice&n=89&a=55&v=2"
SECRET = b"\x89PNG secret"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "secret.png").write_bytes(SECRET)
    (tmp_path / "course").mkdir()
    return tmp_path / "course"


@pytest.fixture
def read(folder):
    """`read(text)` gives the HTML and the mistakes of a stop in which `text` starts on line 5."""

    def stop_with(text):
        (folder / "week.md").write_text(f"## Stop\n\n[View]({VIEW})\n\n{text}\n", encoding="utf-8")
        tour = load_tour(folder / "week.md")
        (stop,) = tour.stops
        return with_terms(stop.html).partition("</p>\n")[2], tour.mistakes

    return stop_with


def tags_and_attributes(html):
    found, parser = set(), HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.update([tag, *dict(attributes)])
    parser.feed(html)
    return found


@pytest.mark.parametrize(
    ("text", "formulas"),
    [
        ("$x$ and $2^d$, and 3$n$", 3),
        ("$a*b*c$ or $x_1 + x_2$", 2),
        ("from $20,000 to $30,000", 0),
        ("$5-$10", 0),
        ("5$ or 6$", 0),
        ("$ x $", 0),
        (f"$5 for [this]({VIEW}), or 6$", 0),
        (r"\$x\$ and `$x$`", 0),
        ("It costs $5, or $x$", 1),
        (r"$\text{in \$} + 1$", 1),
    ],
)
def test_dollar_signs_follow_pandocs_rule(read, text, formulas):
    html, mistakes = read(text)
    assert (html.count("<math>"), mistakes) == (formulas, ())
    assert "<em>" not in html


@pytest.mark.parametrize("margin", ["", "> "])
def test_a_displayed_formula_may_hold_lines_that_look_like_markdown(read, margin):
    html, mistakes = read(
        "\n".join(margin + line for line in ["So", "$$", "a", "=", "b", "+ c", "- d", "$$", "holds."])
    )
    assert re.findall(r"<m[io]>(.)<", html) == list("a=b+c−d")
    assert ('display="block"' in html, mistakes) == (True, ())


def test_a_macro_holds_for_the_rest_of_its_tour_only(read):
    assert "<mi>z</mi>" in read("$\\newcommand{\\gen}{z}$\n\n$\\gen$")[0]
    assert read(r"$\gen$")[1]


@pytest.mark.parametrize(
    ("text", "line", "words", "shown"),
    [
        ("Fine $x$,\nbut $\\frac{1}$ is not.", 6, "cannot be typeset", r"$\frac{1}$"),
        ("| a |\n|---|\n| 1 |\n| $\\alpah$ |", 8, r'Unknown command "\alpah"', r"$\alpah$"),
        ("A [[ghost]] in [[0, 1]]\nis no [[gohst]].", 6, "not in the glossary", "[[gohst]]"),
        ("$$ a\n\nb", 5, "no partner", "$$ a"),
        (r"$ \alpha $", 5, "outside a formula", r"\alpha"),
        ("Text\n![A plot](plot.png)", 6, "no such file", "A plot"),
        ("[Notes](notes.pdf)", 5, "does nothing", "Notes"),
        ("See ?panel=lattice&n=89 here.", 5, "no version", "?panel=lattice"),
        (f"    http://127.0.0.1:8866/{VIEW}", 5, "set as code", "8866"),
        ("[a](?formula=x1 + x2&v=2)", 5, "makes no link", "x1 + x2"),
        ("![a](my plot.png)", 5, "makes no link", "my plot"),
        ("##Next stop", 5, "no heading", "##Next"),
        ("Expect: about 7", 5, "one number", "about 7"),
        ("- [ ] One\n- [ ] Two", 5, "no question yet", "[ ] One"),
        ("Answer:\n\nSeven.", 5, "only its own paragraph", "Seven"),
    ],
)
def test_a_mistake_is_reported_with_its_line_and_the_tour_still_opens(read, text, line, words, shown):
    html, (mistake,) = read(text)
    assert mistake.startswith(f"week.md, line {line}: ")
    assert words in mistake
    assert shown in html


@pytest.mark.parametrize(
    "link", ["[a]({0})", "[a\nb]({0})", "[{0}]({0})", '[a](<{0}> "b")', "[a][b]\n\n[b]: {0}"]
)
def test_an_address_that_is_already_a_link_stays_one_link(read, link):
    html, mistakes = read(link.format("http://127.0.0.1/?panel=steps&formula=cos(sum(((x[i]))))&v=2"))
    assert (html.count("data-view"), "this view" in html, mistakes) == (1, False, ())


@pytest.mark.parametrize("sentence", ["See {} now", "See {}.", "(See {})", "Is it **{}**?"])
def test_an_address_inside_a_sentence_sets_the_view(folder, sentence):
    address = "http://127.0.0.1:8866/?panel=ghosts&formula=max(x1,x2)*x1*x2&v=2"
    (folder / "week.md").write_text(
        f"## A\n{sentence.format(address)}\n## B\nOr {address} and [this]({VIEW})"
    )
    tour = load_tour(folder / "week.md")
    assert ([stop.link for stop in tour.stops], tour.mistakes) == ([address, VIEW], ())


@pytest.mark.parametrize(
    "above", [f"http://127.0.0.1:8866/{VIEW}", f"[a]({VIEW})", "- [x] a\n- [ ] b", "Expect: 3"]
)
def test_an_answer_needs_no_empty_line_above_it(read, above):
    assert read(f"{above}\nAnswer: Seven.")[0].endswith(
        "<details><summary>Answer</summary><p>Seven.</p>\n</details>"
    )


@pytest.mark.parametrize(
    ("expected", "low", "high"),
    [
        ("19", 19, 19),
        ("0.59 ± 0.01", 0.58, 0.6),
        ("−200 +- 5%", -210, -190),
        ("1/4", 0.2475, 0.2525),
        ("1e20", 1e20, 1e20),
    ],
)
def test_a_number_is_asked_for_with_its_tolerance(read, expected, low, high):
    html, _ = read(f"**Expect:** {expected}")
    assert tuple(map(float, re.search(r'data-low="(.*?)" data-high="(.*?)"', html).groups())) == (low, high)


def test_without_headings_a_question_stays_with_its_link(folder):
    (folder / "week.md").write_text(
        f"[A]({VIEW})?\n\n- [ ] a\n- [x] b\n\nAnswer: b\n\n[B]({VIEW})?\n\nExpect: 3\n"
    )
    first, second = load_tour(folder / "week.md").stops
    assert re.findall("<input type.*?>|<details>", first.html) == [
        '<input type="radio">',
        '<input type="radio" data-right>',
        "<details>",
    ]
    assert "data-low" in second.html


@pytest.mark.parametrize("kind", ["png", "jpeg", "gif", "webp"])
def test_an_image_below_the_tours_folder_is_embedded(read, folder, kind):
    Image.new("RGB", (3, 2)).save(content := io.BytesIO(), kind)
    (folder / "my plots").mkdir()
    (folder / "my plots" / "é.img").write_bytes(content.getvalue())
    html, mistakes = read('![A "plot"](<my plots/é.img>)')
    data = base64.b64encode(content.getvalue()).decode()
    assert (html, mistakes) == (
        f'<p><img src="data:image/{kind};base64,{data}" alt="A &quot;plot&quot;"></p>',
        (),
    )


@pytest.mark.parametrize(
    "name",
    [
        "../secret.png",
        "%2e%2e/secret.png",
        "{root}/secret.png",
        "link.png",
        "up/secret.png",
        "loop.png",
        "week.md",
        "a%00.png",
        "https://example.org/a.png",
        "//example.org/a.png",
    ],
)
def test_nothing_but_an_image_inside_the_folder_is_read(read, folder, name):
    (folder / "link.png").symlink_to(folder.parent / "secret.png")
    (folder / "up").symlink_to(folder.parent)
    (folder / "loop.png").symlink_to("loop.png")
    html, (mistake,) = read(f"![Words]({name.format(root=folder.parent)})")
    assert html == "<p>Words</p>"
    assert "is not shown" in mistake


@pytest.mark.parametrize(
    "place",
    ["{}", "${}$", r"$$\text{{{}}}$$", "![{}](a.svg)", "- [x] {}\n- [ ] b", "Expect: {}", "Answer: {}"],
)
@pytest.mark.parametrize(
    "text",
    [
        "<script>alert(1)</script>",
        '"><b onclick=alert(1)>',
        r"\input{../secret.png}",
        r"\href{javascript:alert(1)}{a}",
    ],
)
def test_hostile_text_stays_text(read, folder, place, text):
    (folder / "a.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>')
    html, _ = read(place.format(text))
    assert not tags_and_attributes(html) & {"script", "svg", "b", "onclick", "href"}
    assert base64.b64encode(SECRET).decode() not in html
