import hashlib
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

import matplotlib as mpl
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import mdilr_explorer as mx
from mdilr_explorer.figures.export import FORMATS
from mdilr_explorer.figures.model.options import STYLES, read_options
from mdilr_explorer.figures.print.files import printing
from tests.figures.samples import AWKWARD, SVG, discs, every_layer, svg_of, texts

FLAT, SOLID = mx.korobov(81, 7, 2), mx.korobov(161, 4, 3)


def image_of(figure, format="png", **options):
    return Image.open(BytesIO(figure.to_bytes(format, **options)))


def normalised(points):
    """Free of position and of overall size, but not of proportion."""
    centred = points - points.mean(axis=0)
    return centred / np.abs(centred).max()


def test_the_svg_holds_the_points_in_a_true_square():
    drawn = discs(svg_of(mx.draw(FLAT, "original")))[:, :2]
    assert normalised(drawn) == pytest.approx(normalised(FLAT.points()), abs=2e-4)


def test_the_png_has_its_points_where_the_svg_has_them():
    figure = mx.draw(FLAT, "original")
    image = image_of(figure, dpi=144)
    assert {image.getpixel((int(2 * x), int(-2 * y))) for x, y, _ in discs(svg_of(figure))} == {(0, 114, 178)}


@pytest.mark.parametrize(
    ("viewpoint", "right", "up"),
    [
        ((-90, 0), (1, 0, 0), (0, 0, 1)),
        ((0, 0), (0, 1, 0), (0, 0, 1)),
        ((-90, 90), (1, 0, 0), (0, 1, 0)),
        ((-90, 30), (1, 0, 0), (0, 0.5, 0.75**0.5)),
    ],
)
def test_3d_is_seen_from_the_viewpoint(viewpoint, right, up):
    drawn = normalised(discs(svg_of(mx.draw(SOLID, "original", viewpoint=viewpoint)))[:, :2])
    wanted = normalised(SOLID.points() @ np.transpose([right, up]))
    assert len(drawn) == 161
    assert np.linalg.norm(drawn[:, None] - wanted, axis=2).min(axis=0).max() < 1e-3


@pytest.mark.parametrize("figure", [mx.draw(SOLID), every_layer()], ids=["3-D", "heat map"])
def test_vector_files_hold_no_bitmap_and_no_type_3_font(figure):
    assert b"<image" not in figure.to_bytes("svg")
    pdf = figure.to_bytes("pdf")
    assert b"/Subtype /Image" not in pdf
    assert b"/Type3" not in pdf
    assert b"/FontFile2" in pdf


@pytest.mark.parametrize(("width", "inches"), [("12.7cm", 5), ("4.5 in", 4.5), ("254mm", 10)])
def test_the_width_is_the_page_s(width, inches):
    figure = mx.draw(FLAT, "original", width=width)
    assert svg_of(figure).get("width") == f"{72 * inches:g}pt"
    assert f"%%HiResBoundingBox: 0.000000 0.000000 {72 * inches:f}".encode() in figure.to_bytes("eps")
    box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", figure.to_bytes("pdf"))
    assert float(box[1]) == pytest.approx(72 * inches)
    assert image_of(figure, dpi=100).width == 100 * inches
    assert f"papersize={{{72 * inches:.2f}bp".encode() in figure.to_bytes("tex")


def test_sizes_are_in_points_and_save_overrides_draw():
    svg = svg_of(mx.draw(FLAT, "original", font_size=7, marker_size=2.5, height="3in"), font_size=11)
    heading = next(text for text in svg.iter(f"{SVG}text") if text.text == "Original")
    assert float(heading.get("font-size")) == 11
    assert set(discs(svg)[:, 2]) == {1.25}
    assert svg.get("height") == "216pt"


def test_labels_stand_beside_their_points():
    svg = svg_of(mx.draw(mx.fibonacci(7), "original", labels=True))
    labels = [text for text in svg.iter(f"{SVG}text") if text.get("text-anchor") == "start"]
    assert [label.text for label in labels] == [str(j) for j in range(21)]
    places = np.array([(float(label.get("x")), -float(label.get("y"))) for label in labels])
    assert np.linalg.norm(places - discs(svg)[:, :2], axis=1).max() < 5
    with pytest.raises(mx.InputError, match="could not be read"):
        mx.draw(mx.korobov(5000, 71, 2), labels=True).to_bytes("svg")


def test_greyscale_has_no_colour_and_tells_ghosts_by_shape():
    pixels = np.asarray(image_of(every_layer(), style="greyscale", dpi=60)).astype(int)
    assert np.ptp(pixels, axis=2).max() == 0
    with printing(mx.draw(FLAT, "completed"), read_options({"style": "greyscale"})) as page:
        _, *points = page.sheet.axes[0].lines
    assert [(line.get_marker(), len(line.get_xdata())) for line in points] == [("o", 81), ("D", 3)]


@settings(max_examples=5)
@given(
    st.sampled_from([every_layer(), mx.draw(FLAT, "all"), mx.draw(SOLID, "original, motion")]),
    st.integers(7, 30),
    st.sampled_from(STYLES),
    st.integers(6, 10),
)
def test_no_text_leaves_the_page(figure, centimetres, style, font_size):
    options = {"width": f"{centimetres}cm", "style": style, "font_size": font_size}
    pixels = np.asarray(image_of(figure, dpi=100, **options))
    assert min(pixels[[0, -1]].min(), pixels[:, [0, -1]].min()) == 255


def test_titles_stay_text():
    figure = mx.draw(FLAT, title=AWKWARD)
    assert AWKWARD in texts(svg_of(figure))
    assert image_of(figure, dpi=30).info["Title"] == AWKWARD
    page = figure.to_bytes("html", title="</script><b>@PLOTLY@").decode()
    assert "</script><b>" not in page
    assert page.count("@PLOTLY@") == 3


@settings(max_examples=12)
@given(st.text(max_size=30))
def test_any_title_gives_well_formed_svg(title):
    assert len(discs(svg_of(mx.draw(mx.korobov(5, 2, 2), "original", title=title)))) == 5


def test_the_gif_moves_from_the_lattice_to_the_grid():
    gif = image_of(mx.draw(FLAT), "gif", dpi=90)

    def columns_of_points(frame):
        gif.seek(frame)
        pixels = np.asarray(gif.convert("RGB")).astype(int)
        assert tuple(pixels[0, 0]) == (255, 255, 255)
        blue = (pixels[..., 2] - pixels[..., 0] > 120)[: int(0.8 * gif.height)].any(axis=0)
        return np.count_nonzero(np.diff(blue.astype(int)) == 1), blue.mean()

    (_, spread), (count, gathered) = columns_of_points(0), columns_of_points(gif.n_frames - 1)
    assert count == 7
    assert spread > 3 * gathered
    assert gif.n_frames > 30
    assert gif.info["loop"] == 0


_DIGESTS = """
import hashlib, sys
import mdilr_explorer as mx
figure = mx.draw(mx.korobov(21, 2, 3), "completed", title="Même", dpi=30)
print(*(hashlib.sha256(figure.to_bytes(format)).hexdigest() for format in sys.argv[1:]))
assert "matplotlib.pyplot" not in sys.modules
"""


def test_the_same_call_gives_the_same_bytes_in_any_process_thread_and_matplotlib_style():
    environment = os.environ | {"PYTHONHASHSEED": "12345", "PATH": ""}
    command = [sys.executable, "-c", _DIGESTS, *FORMATS]
    wanted = subprocess.run(
        command, env=environment, capture_output=True, check=True, text=True
    ).stdout.split()
    figure = mx.draw(mx.korobov(21, 2, 3), "completed", title="Même", dpi=30)
    taste = {"text.usetex": True, "pdf.fonttype": 3, "savefig.bbox": "tight", "figure.autolayout": True}
    with mpl.rc_context(taste | {"font.size": 30, "font.weight": "bold"}), ThreadPoolExecutor(4) as pool:
        before = dict(dict.items(mpl.rcParams))
        files = list(pool.map(figure.to_bytes, [*FORMATS, "pdf", "png"]))
        assert dict(dict.items(mpl.rcParams)) == before
    assert [hashlib.sha256(data).hexdigest() for data in files] == [*wanted, *wanted[1:3]]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("old.jpg", {}, "Choose from svg"),
        ("old", {}, "needs a suffix"),
        ("old.gif", {}, "no animation"),
        ("old.pdf", {"fontsize": 9}, "Did you mean font_size"),
        ("old.svg", {"width": "2cm", "font_size": 30}, "too small"),
        ("old.png", {"width": "200cm", "dpi": 2400}, "too large"),
    ],
)
def test_a_failed_export_leaves_the_old_file_whole(tmp_path, name, options, message):
    (tmp_path / name).write_text("precious")
    with pytest.raises(mx.InputError, match=message):
        every_layer().save(tmp_path / name, **options)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "precious")]


def test_a_notebook_shows_the_figure():
    figure = mx.draw(FLAT, "original")
    data, metadata = figure._repr_mimebundle_()
    assert Image.open(BytesIO(data["image/png"])).width // 2 == metadata["image/png"]["width"]
    assert figure._repr_png_() == data["image/png"]  # marimo takes only bytes here.


def test_a_lone_plot_s_title_is_centred_on_its_frame():
    svg = svg_of(mx.draw(mx.korobov(5, 2, 2), "original", title="Five"))
    middles = {text.text: float(text.get("x")) for text in reversed(list(svg.iter(f"{SVG}text")))}
    assert middles["Five"] == pytest.approx(middles["0.5"], abs=0.02)


def test_another_thread_keeps_its_settings_during_an_export():
    with mpl.rc_context({"font.size": 30}), ThreadPoolExecutor(1) as pool:
        with printing(mx.draw(FLAT, "original"), read_options({})):
            assert pool.submit(lambda: mpl.rcParams["font.size"]).result() == 30
            pool.submit(mpl.rcParams.update, {"font.size": 31}).result()
            assert mpl.rcParams["font.size"] == 9
        assert (mpl.rcParams["font.size"], type(mpl.rcParams)) == (31, mpl.RcParams)


@pytest.mark.skipif(not shutil.which("gs"), reason="Ghostscript is not installed")
def test_the_eps_prints_its_points_where_the_svg_has_them(tmp_path):
    figure = mx.draw(FLAT, "original", width="3in", height="4in")
    command = ["gs", "-q", "-dEPSCrop", "-sDEVICE=png16m", "-r144", "-o", tmp_path / "a.png"]
    subprocess.run([*command, figure.save(tmp_path / "a.eps")], check=True)
    image = Image.open(tmp_path / "a.png")
    assert {image.getpixel((int(2 * x), int(-2 * y))) for x, y, _ in discs(svg_of(figure))} == {(0, 114, 178)}
