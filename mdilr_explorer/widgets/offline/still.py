"""Leaves a still picture of a widget in its notebook, for whoever reads that without a kernel.

The picture is an output of its own, after the widget's. As another MIME type of the same output it would be
passed over: JupyterLab always prefers the widget in a trusted notebook, and so does nbconvert when it has run
the notebook itself. Once Python answers the widget, static/widget.js hides the picture.
"""

import asyncio
import os
from base64 import b64encode
from collections.abc import Sequence
from html import escape
from io import BytesIO
from typing import Any

from anywidget import AnyWidget

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.widgets.app import App
from mdilr_explorer.widgets.panels.study import StudyPanel
from mdilr_explorer.widgets.ui.elements import Math
from mdilr_explorer.widgets.ui.markup import to_plain
from mdilr_explorer.widgets.ui.page import visible

from .frames import offer_of, refusal

_CAPTION = "A still picture. The controls need a running kernel."
# Time for the live widget to be drawn first.
_DELAY_SECONDS = 1.0
_DOTS_AN_INCH = 150
_SCREEN_DOTS_AN_INCH = 125
# In JupyterLab and in nbconvert's pages, the widget's own output stays hidden until Python has answered.
# It would only say "model not found", or that it is waiting.
_STYLE = (
    "<style>.jp-OutputArea-child:has(+ .jp-OutputArea-child .mx-still):not(:has(.mx-app)) "
    "{ display: none; }</style>"
)


def display_with_still(widget: AnyWidget, app: App, name: str) -> None:
    """Display `widget`, and then a picture of its `app`, which static/widget.js finds by `name`."""
    from IPython import get_ipython
    from IPython.display import display

    if (bundle := widget._repr_mimebundle_()) is not None:
        display(bundle[0], metadata=bundle[1], raw=True)
    kernel = getattr(get_ipython(), "kernel", None)
    if kernel is None or app.served or os.environ.get("SERVER_SOFTWARE", "").startswith("voila"):
        return
    loop = _running_loop()
    # A program that runs a notebook allows no input. It also ignores output that comes after a cell's end.
    if loop is None or not kernel.get_parent().get("content", {}).get("allow_stdin", True):
        app.panel.wait()
        display(still_picture(app, name), raw=True)
        return
    place = display({"text/plain": ""}, raw=True, display_id=True)

    # The kernel's loop runs this between cells, so no cell waits for the panel or shares matplotlib with it.
    def draw_when_finished() -> None:
        if isinstance(app.panel, StudyPanel) and app.panel.worker.running:
            loop.call_later(_DELAY_SECONDS, draw_when_finished)
        else:
            place.update(still_picture(app, name), raw=True)

    loop.call_later(_DELAY_SECONDS, draw_when_finished)


def still_picture(app: App, name: str) -> dict[str, Any]:
    """The MIME types of the figures on show. Without a figure, they hold the panel's formulas or message."""
    panel = app.panel
    message, images = refusal(panel), []
    # After a refusal, the figures are those of earlier settings.
    for figure in () if "outdated" in panel.root.props["css"] else panel.figures().values():
        try:
            images.append(figure.to_bytes("png", dpi=_DOTS_AN_INCH))
        except InputError as error:
            message = message or str(error)
    words = message or to_plain(offer_of(panel, None).without_idle_advice(panel.notice_text.props["text"]))
    bundle: dict[str, Any] = {"text/plain": words}
    if images:
        png, width = _side_by_side(images)
        bundle["image/png"] = b64encode(png).decode()  # for PDF and Markdown, which take no HTML
        shown = width * _SCREEN_DOTS_AN_INCH // _DOTS_AN_INCH
        body = (
            f'<img src="data:image/png;base64,{bundle["image/png"]}" width="{shown}" alt="{escape(words)}">'
        )
    else:
        formulas = (e for e in visible(panel.root) if isinstance(e, Math) and not message)
        body = "".join(f"<p>{formula.props['html']}</p>" for formula in formulas)
    caption = f"<p>{escape(words)} <em>{_CAPTION}</em></p>"
    bundle["text/html"] = f'<div class="mx-still mx-still-{name}">{_STYLE}{body}{caption}</div>'
    return bundle


def _running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None


def _side_by_side(pngs: Sequence[bytes]) -> tuple[bytes, int]:
    """One PNG, and its width in pixels."""
    from PIL import Image

    images = [Image.open(BytesIO(png)) for png in pngs]
    whole = Image.new("RGB", (sum(i.width for i in images), max(i.height for i in images)), "white")
    left = 0
    for image in images:
        whole.paste(image, (left, 0))
        left += image.width
    file = BytesIO()
    whole.quantize(dither=Image.Dither.NONE).save(file, "png")  # 256 colours take a third of the bytes.
    return file.getvalue(), whole.width
