"""TeX in titles: typeset in every format, and never a way to a command of the visitor's choosing."""

import re

import numpy as np
import pytest
from PIL import Image

import mdilr_explorer as mx
from mdilr_explorer.cli import main
from mdilr_explorer.figures.model.description import Figure, Plot
from mdilr_explorer.figures.model.mathematics import CLOSE, COMMANDS, OPEN, with_formulas
from mdilr_explorer.figures.print.tex import tex_text
from tests.figures.print.test_tikz import compiled, needs_poppler, needs_tex, run
from tests.figures.samples import svg_of, texts
from tests.widgets.wire import Wire

LATTICE = mx.fibonacci(6)
TITLE = r"The dual $L^\perp$ and $\frac1n \sum_j f(x_j)$"


def drawn(title, **options):
    return mx.draw(LATTICE, "original", title=title, bare=True, **options)


def test_without_the_option_a_title_stays_plain():
    assert TITLE in texts(svg_of(drawn(TITLE, width="12cm")))


@pytest.mark.parametrize(("typed", "printed"), [("$5 or $6",) * 2, ("$ x $",) * 2, (r"\$x\$", "$x$")])
def test_prices_and_escaped_signs_stay_text(typed, printed):
    assert printed in texts(svg_of(drawn(typed, math=True)))


def test_each_format_typesets_the_formula():
    figure = drawn(TITLE, math=True)
    assert rb"${L^{\perp}}$" in figure.to_bytes("tex")
    assert re.search(rb"msup>.{0,40}L.{0,80}\\u(22a5|27c2)", figure.to_bytes("html"))
    assert re.search(r"(?i)uni(22A5|27C2)|perpendicular", figure.to_bytes("eps").decode("latin-1"))
    assert not any("dual" in text for text in texts(svg_of(figure)))  # The line is drawn as outlines.
    assert figure.to_matplotlib().axes[0].get_title().count("$") == 4
    assert figure.to_plotly().layout.annotations[0].text.startswith(r"$\text{The dual }L^{\perp}")


def test_the_keys_of_a_dict_and_a_figure_among_others_take_mathematics():
    assert rb"${a_1}$" in mx.draw({"$a_1$": LATTICE, "b": LATTICE}, math=True).to_bytes("tex")
    source = mx.draw([drawn("$a_1$", math=True), drawn("$b$")]).to_bytes("tex")
    assert (rb"${a_1}$" in source, rb"\$b\$" in source) == (True, True)


def test_the_command_line_and_the_dialog_have_the_option(tmp_path):
    main(["draw", "--n", "8", "--a", "3", "--title", "$a_1$", "--math", "-o", str(tmp_path / "a.tex")])
    assert "${a_1}$" in (tmp_path / "a.tex").read_text()
    wire = Wire(mx.panel("lattice", n=8, a=3))
    choices = {"format": "tex", "title": "$a_1$", "math": True}
    _, buffers = wire.post("export", wire.find(name="lattice"), value=choices)
    assert any(b"${a_1}$" in buffer for buffer in buffers)


@pytest.mark.parametrize(
    "formula",
    [
        r"\input{secret}", r"\text{\input secret}", r"\mathrm{\input x}", r"\operatorname{\input}",
        "^^5cinput x", r"\csname input\endcsname", "x}; {y", "x % y", r"\frac{1}", "x^a^b", "<b>&</b>", "α",
        "{" * 140 + "x" + "}" * 140,
    ],
)  # fmt: skip
def test_anything_but_a_known_formula_is_refused(formula):
    with pytest.raises(mx.InputError, match="cannot be typeset"):
        drawn(f"${formula}$", math=True)


def test_the_marks_of_a_formula_cannot_be_forged():
    forged = OPEN + r"\input{secret}" + CLOSE
    assert rb"\input{secret}" not in drawn(forged, math=True).to_bytes("tex")
    with pytest.raises(mx.InputError, match="not among the commands"):
        Figure([Plot(title=forged)]).to_bytes("tex")


def test_a_formula_that_is_too_wide_is_refused_and_not_cut():
    with pytest.raises(mx.InputError, match="wider than its room"):
        drawn("$" + "x+" * 60 + "x$", math=True).to_bytes("pdf")


@needs_tex
def test_tex_knows_every_command_that_is_let_through(tmp_path):
    words = [rf"x^\{command}{{a}}{{b}}" for command in sorted(COMMANDS - {"left", "right"})]
    lines = [tex_text(with_formulas(f"${' '.join(words[k::8])}$")) for k in range(8)]
    body = "\n\n".join(lines)
    (tmp_path / "all.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath,amssymb}}\begin{{document}}{body}\end{{document}}"
    )
    assert "Output written" in compiled(tmp_path, "all.tex")


@needs_tex
@needs_poppler
def test_tikz_and_pdf_set_a_tall_formula_alike_and_whole(tmp_path):
    figure = drawn(r"$\frac{1}{n} \sum_{j=0}^{n-1} f(x_j) - \int_0^1 f$", math=True)
    figure.save(tmp_path / "tikz.tex")
    figure.save(tmp_path / "direct.pdf")
    compiled(tmp_path, "tikz.tex")
    boxes = []
    for name in ("tikz", "direct"):
        run(tmp_path, "pdftoppm", "-gray", "-r", "144", "-singlefile", f"{name}.pdf", name)
        ink = np.asarray(Image.open(tmp_path / f"{name}.pgm")) < 200
        frame_top = np.flatnonzero(ink.mean(axis=1) > 0.7)[0]
        rows, columns = np.nonzero(ink[: frame_top - 10])
        assert rows.min() > 0
        boxes.append([rows.mean(), np.mean([columns.min(), columns.max()]), np.ptp(columns)])
    assert boxes[0][:2] == pytest.approx(boxes[1][:2], abs=5)
    assert 1 < boxes[0][2] / boxes[1][2] < 1.35  # Computer Modern is the wider type.
