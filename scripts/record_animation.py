"""Record the README's animation, docs/explorer.gif, from the served app in Chromium.

Each frame is taken once the app has answered a step, so the animation does not show how quickly it answers.
"""

import io
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tests.browser.driver import App, chromium, serving  # noqa: E402

TARGET = ROOT / "docs" / "explorer.gif"
WINDOW = {"width": 1280, "height": 760}
_STEP_MILLISECONDS, _PAUSE_MILLISECONDS = 130, 1400


class Film:
    def __init__(self, app: App) -> None:
        self.app = app
        self._frames: list[Image.Image] = []
        self._durations: list[int] = []

    def take(self, milliseconds: int = _STEP_MILLISECONDS) -> None:
        """Add a frame, once the page has stopped changing."""
        earlier = None
        while (shot := self.app.settle().page.screenshot()) != earlier:
            earlier = shot
            self.app.page.wait_for_timeout(milliseconds + 200)
        self._frames.append(Image.open(io.BytesIO(shot)).convert("RGB"))
        self._durations.append(milliseconds)

    def drag(self, figure: str, path: np.ndarray, milliseconds: int = _STEP_MILLISECONDS) -> None:
        """Drag the ring of a figure's first plot from the first of these places through the others."""
        self.app.point_at(*path[0].tolist(), figure)
        self.app.page.mouse.down()
        for place in path[1:].tolist():
            self.app.point_at(*place, figure)
            self.take(milliseconds)
        self.app.page.mouse.up()
        self.app.page.mouse.move(0, 0)
        self.take(_PAUSE_MILLISECONDS)

    def save(self, path: Path) -> None:
        # With one palette for all frames, the file holds only what changes between them.
        sample = Image.fromarray(np.vstack([np.asarray(frame)[::3, ::3] for frame in self._frames]))
        palette = sample.quantize(255, Image.Quantize.FASTOCTREE)
        first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in self._frames)
        first.save(path, save_all=True, append_images=rest, duration=self._durations, loop=0, optimize=True)


def record(film: Film) -> None:
    app = film.app
    # The driver scrolls to whatever it points at, which would make the picture jump.
    app.page.evaluate("() => { Element.prototype.scrollIntoView = () => {}; }")
    for d in (2, 20, 1000):
        app.go(v=3, panel="integrate", formula="exp(-sum(x[i]^2/i))", d=d)
        app.page.get_by_text("Computed in").wait_for()
        film.take(_PAUSE_MILLISECONDS)

    app.go(v=3, panel="discrepancy", discrepancy_x=0.3, discrepancy_y=0.35)
    film.take(_PAUSE_MILLISECONDS // 2)
    film.drag("discrepancy", np.linspace((0.3, 0.35), (0.8, 0.75), 11))

    app.go(v=3, panel="build", n=55, a=2, build_point=54)
    film.take(_PAUSE_MILLISECONDS // 2)
    film.drag("build", np.array([(1, a) for a in (2, 3, 5, 8, 12, 16, 21)]) / 55, 3 * _STEP_MILLISECONDS)

    for stage in np.linspace(0, 2, 17):
        app.go(v=3, panel="lattice", n=81, a=7, lattice_stage=stage)
        film.take(_PAUSE_MILLISECONDS if stage in (0, 2) else _STEP_MILLISECONDS)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(folder, "--preheat", "0") as server,
        chromium() as browser,
    ):
        film = Film(App(browser, server.url, viewport=WINDOW).open().await_voila())
        record(film)
    film.save(TARGET)
    print(f"{TARGET.relative_to(ROOT)}: {TARGET.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
