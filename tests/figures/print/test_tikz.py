import re
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

import mdilr_explorer as mx
from mdilr_explorer.figures.model.description import Figure, Heatmap, Plot
from tests.figures.samples import AWKWARD, every_layer

needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler-utils is not installed")


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    return done.stdout


def compiled(folder, name):
    return run(folder, "pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", name)


@needs_tex
@pytest.mark.parametrize("style", ["paper", "slides"])
def test_a_file_compiles_alone_to_one_page(tmp_path, style):
    with pytest.warns(UserWarning, match="cannot set Ж 中\\."):
        every_layer().save(
            tmp_path / "figure.tex", style=style, title='α ≤ x₁² × 10⁻³, f̂, é, ą, "Ж" 中 !` ^^41'
        )
    log = compiled(tmp_path, "figure.tex")
    assert "(1 page" in log
    assert "Overfull" not in log


@needs_tex
def test_files_can_be_input_in_a_document(tmp_path):
    mx.draw(mx.korobov(21, 2, 3), width="12cm", title=AWKWARD + ' "«ą»"', labels=True).save(
        tmp_path / "a.tex"
    )
    body = r"\begin{figure}\input{a}\caption{A}\end{figure}\noindent\input{a}\newpage\typeout{Still here}x"
    document = rf"\documentclass{{article}}\usepackage{{tikz}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document)
    log = compiled(tmp_path, "paper.tex")
    assert "Still here" in log
    assert "Overfull" not in log


@needs_tex
@needs_poppler
def test_tikz_and_pdf_print_the_title_and_the_same_points(tmp_path):
    figure = mx.draw(mx.korobov(81, 7, 2), "original", title=AWKWARD, width="12cm", marker_size=6)
    figure.save(tmp_path / "tikz.tex")
    figure.save(tmp_path / "direct.pdf")
    compiled(tmp_path, "tikz.tex")
    centres = []
    for name in ("tikz", "direct"):
        assert AWKWARD.replace(" ", "") in run(tmp_path, "pdftotext", f"{name}.pdf", "-").replace(" ", "")
        run(tmp_path, "pdftoppm", "-r", "72", "-singlefile", f"{name}.pdf", name)
        pixels = np.asarray(Image.open(tmp_path / f"{name}.ppm")).astype(int)
        blue = np.argwhere(pixels[..., 2] - pixels[..., 0] > 90)
        assert len(blue) == pytest.approx(81 * np.pi * 3**2, rel=0.15)
        centres.append(blue.mean(axis=0))
    assert centres[0] == pytest.approx(centres[1], abs=3)


def test_more_points_than_tex_can_hold_become_a_labelled_part():
    with pytest.warns(UserWarning, match="Write a PDF"):
        source = mx.draw(mx.korobov(50_000, 200, 2), "original").to_bytes("tex", width="30cm").decode()
    assert len(re.findall(r"^\\D\(", source, re.MULTILINE)) == pytest.approx(25_000, rel=0.02)
    assert r"a random 50\% of these points" in source


def test_a_rough_heat_map_takes_one_rectangle_a_cell_and_a_huge_one_is_warned_of():
    def rough(side):
        at, values = np.arange(side), np.random.default_rng(0).random((side, side))
        return Figure([Plot([Heatmap(at, at, values, colorbar=False)])]).to_bytes("tex")

    assert rough(30).count(b"\\pgfpathclose") <= 30**2 + 5
    with pytest.warns(UserWarning, match="pdflatex may run out of memory"):
        rough(120)
