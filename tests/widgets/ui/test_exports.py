"""An export is the screen: each format's points and frame against what the browser was sent."""

import json
import re
import shutil
import subprocess
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import mdilr_explorer as mx
from tests.widgets.wire import Wire

ZOOM = {"0x": [0.1, 0.7], "0y": [0.3, 0.8], "1x": [0.05, 0.62], "1y": [0.2, 0.9]}
HALF_WAY_FRAME = 10
NUMBER = r"(-?[\d.]+)"


class Screen:
    def __init__(self, panel="lattice", **settings):
        self.view = mx.panel(panel, **settings)
        self.wire, self.name = Wire(self.view), panel

    @property
    def node(self):
        return self.wire.find(name=self.name)

    def do(self, event, value):
        return self.wire.post(event, self.node, value=value)

    def export(self, kind, **choices):
        answer, buffers = self.do("export", {"format": kind, **choices})
        assert not self.wire.complaints()
        return buffers[answer["orders"][0]["data"]["$buffer"]]

    def spec(self):
        """The last that the browser was sent, with its arrays."""
        spec = self.node["spec"]
        arrays = [{name: np.array(trace[name]) for name in "xyz" if name in trace} for trace in spec["data"]]
        return spec | {"data": [trace | own for trace, own in zip(spec["data"], arrays, strict=True)]}


def places(spec, plot):
    """The lattice's points as fractions of a flat plot's frame, or as a 3-D plot's camera sees them."""
    layout, suffix = spec["layout"], "2" * plot
    (trace,) = (t for t in spec["data"] if (t["meta"]["plot"], t["meta"]["role"]) == (plot, "lattice"))
    scene = layout.get(f"scene{suffix}")
    axes = {v: scene[f"{v}axis"] for v in "xyz"} if scene else {v: layout[f"{v}axis{suffix}"] for v in "xy"}
    rows = np.transpose([(np.array(trace[v]) - a["range"][0]) / np.ptp(a["range"]) for v, a in axes.items()])
    if scene:
        eye = np.array([scene["camera"]["eye"][v] for v in "xyz"])
        right = np.cross((0, 0, 1), eye)
        return rows @ np.transpose([right, np.cross(eye, right)])
    return rows[((rows >= 0) & (rows <= 1)).all(axis=1)]


def from_text(content, point, corner, upwards=1):
    found = (np.array(re.findall(pattern, content.decode("latin-1")), float) for pattern in (point, corner))
    return [rows * (1, upwards) for rows in found]


def from_image(image):
    pixels = np.asarray(image.convert("RGB")).astype(int)[::-1].swapaxes(0, 1)
    labels, count = ndimage.label(blue := pixels[..., 2] - pixels[..., 0] > 40)
    return np.array(ndimage.center_of_mass(blue, labels, range(1, count + 1))), np.argwhere(
        pixels.max(axis=2) < 170
    )


def read(kind, content):
    """The centres of the lattice's discs, and points that include the frames' corners, with y upwards."""
    if kind == "svg":
        return from_text(content, rf'<circle cx="{NUMBER}" cy="{NUMBER}"', rf"[ML] {NUMBER} {NUMBER}", -1)
    if kind == "tex":
        return from_text(content, rf"\\D\({NUMBER},{NUMBER}\)", rf"\\[MN]\({NUMBER},{NUMBER}\)")
    if kind == "eps":
        return from_text(content, rf"\n{NUMBER} {NUMBER} o", rf"\n{NUMBER} {NUMBER} [ml]")
    if kind == "pdf":
        if not shutil.which("pdftoppm"):
            pytest.skip("poppler-utils is not installed")
        content = subprocess.run(["pdftoppm"], input=content, capture_output=True, check=True).stdout
    image = Image.open(BytesIO(content))
    image.seek(HALF_WAY_FRAME if kind == "gif" else 0)
    return from_image(image)


@pytest.fixture(scope="module", params=["zoomed", "turned"])
def screen(request):
    flat = request.param == "zoomed"
    # These lattices fill their grids, so the only markers are the lattice's.
    screen = Screen(n=49 if flat else 8, a=7 if flat else 2, d=2 if flat else 3, points_only=True)
    screen.wire.enter("The map", "0.5")
    screen.do(*(("zoom", ZOOM) if flat else ("turn", {"azimuth": 33, "elevation": 21})))
    screen.flat = flat
    return screen


@pytest.mark.parametrize("kind", ["svg", "tex", "eps", "pdf", "png", "gif"])
def test_a_file_has_the_points_and_the_frames_of_the_screen(screen, kind):
    expected = [places(screen.spec(), plot) for plot in (0, 1)]
    points, corners = read(kind, screen.export(kind, bare=True, marker_size="3", dpi="130"))
    if kind == "eps" and screen.flat:  # Tick marks are stamped as discs are, and stand on the frame.
        points = points[np.abs(points[:, None] - corners).min(axis=(1, 2)) > 0.002]
    points = points[points[:, 0].argsort()]
    assert len(points) == sum(map(len, expected))
    for wanted, found in zip(expected, np.split(points, [len(expected[0])]), strict=True):
        size = np.ptp(found, axis=0) / np.ptp(wanted, axis=0)
        origin = found.min(axis=0) - size * wanted.min(axis=0)
        # In a flat plot, the ends of the screen's ranges must fall on the frame.
        checks = [(wanted, found)] + [(np.array([(0, 0), (1, 1), (0, 1)]), corners)] * screen.flat
        for fractions, marks in checks:
            misses = np.linalg.norm((origin + size * fractions)[:, None] - marks, axis=2).min(axis=1)
            assert misses.max() < 0.012 * np.ptp(found, axis=0).max()
        assert not screen.flat or size[0] == pytest.approx(size[1], rel=0.02)


def test_a_page_has_the_points_the_ranges_and_the_stage_of_the_screen(screen):
    spec = json.loads(re.search(rb'id="spec">(.*?)</script>', screen.export("html"))[1])[0]
    for plot in (0, 1):
        assert places(spec, plot) == pytest.approx(places(screen.spec(), plot))
    assert spec["layout"]["meta"]["stage"] == 0.5


def test_a_gif_of_the_grid_at_rest_keeps_both_plots_and_the_zoom():
    screen = Screen(n=49, a=7, points_only=True)
    screen.do("zoom", {"0x": ZOOM["0x"], "0y": ZOOM["0y"]})
    points, _ = read("gif", screen.export("gif", bare=True, marker_size="3", dpi="80"))
    assert len(points) == len(places(screen.spec(), 0)) + 49


def test_a_gif_moves_the_lines_and_the_shading_too():
    screen = Screen(n=8, a=3, lattice_stage=1)
    screen.view.figures()  # waits for the shading
    gif = Image.open(BytesIO(screen.export("gif", dpi="50", bare=True)))
    first = np.asarray(gif.convert("RGB")).astype(int)
    gif.seek(2 * HALF_WAY_FRAME)
    moved = np.abs(np.asarray(gif.convert("RGB")) - first).any(axis=2)[: int(0.8 * gif.height)]
    left, right = np.array_split(moved, 2, axis=1)
    assert (left.mean(), right.mean() > 0.1) == (0, True)


def test_only_the_points_in_a_zoom_count_for_their_size_their_labels_and_tex():
    screen = Screen(n=17711, a=133, points_only=True)
    size = lambda: next(t["marker"]["size"] for t in screen.spec()["data"] if t["meta"]["role"] == "lattice")  # noqa: E731
    speck = size()
    screen.do("zoom", {axis: [0.5, 0.56] for axis in ZOOM})
    assert size() > 3 * speck
    source = screen.export("tex", labels=True, bare=True).decode()
    assert source.count("\n\\D(") == sum(len(places(screen.spec(), plot)) for plot in (0, 1))
    assert screen.node["cautions"] == ""


def test_a_zoom_ends_when_another_lattice_has_no_point_in_it():
    screen = Screen(n=10_000, a=133, points_only=True)
    screen.do("zoom", {"0x": [0.5, 0.52], "0y": [0.3, 0.32]})
    screen.view.state.update(n=10_001)
    assert screen.view.figures()["lattice"].plots[0].x.zoomed
    screen.view.state.update(n=8, a=3)
    assert not screen.view.figures()["lattice"].plots[0].x.zoomed


@pytest.mark.parametrize(
    ("settings", "choices", "words"),
    [
        ({"n": 30_001}, {"kind": "html", "bare": True}, "Only a random part"),
        ({"n": 8}, {"kind": "pdf", "title": "\U00017000"}, "No installed font has \U00017000"),
        ({"n": 8}, {"kind": "tex", "title": "格子 x₁ é ≤"}, "cannot set 格 子\\."),
    ],
)
@pytest.mark.filterwarnings("ignore:Glyph")
def test_the_visitor_is_told_what_a_file_cannot_hold(settings, choices, words):
    screen = Screen(**settings)
    assert screen.export(**choices)
    assert re.search(words, screen.node["cautions"])
