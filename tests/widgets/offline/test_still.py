"""The still picture in a notebook that a program runs. tests/browser/test_jupyterlab.py reopens one."""

import base64
from io import BytesIO

import nbformat
from nbconvert import HTMLExporter, MarkdownExporter
from PIL import Image

import mdilr_explorer as mx
from mdilr_explorer.widgets.offline.still import still_picture
from tests.course.session import opened

WIDGET = "application/vnd.jupyter.widget-view+json"


def test_a_run_notebook_holds_the_finished_figure_but_the_served_app_draws_none(tmp_path):
    sources = [
        'import mdilr_explorer as mx\nview = mx.panel("quality", n=89)\nview',  # computed in the background
        'view.figures()["merit"].save("merit.png", dpi=150)',
        'import os\nos.environ["MDILR_EXPLORER_SERVED"] = "1"\nmx.Explorer()',
    ]
    nbformat.write(nbformat.v4.new_notebook(), tmp_path / "empty.ipynb")
    with opened(tmp_path / "empty.ipynb") as session:
        for source in sources:
            session.run(source)
        notebook = session._client.nb
    (widget, still), _, (served,) = (cell.outputs for cell in notebook.cells)
    assert WIDGET in widget.data
    assert WIDGET in served.data

    picture = Image.open(BytesIO(base64.b64decode(still.data["image/png"]))).convert("L")
    with Image.open(tmp_path / "merit.png") as figure:
        pairs = list(zip(picture.tobytes(), figure.convert("L").tobytes(), strict=True))
    assert max(abs(one - other) for one, other in pairs) < 60  # It has fewer colours.
    assert still.data["image/png"] in HTMLExporter().from_notebook_node(notebook)[0]
    assert still.data["image/png"][:76] in MarkdownExporter().from_notebook_node(notebook)[0]


def test_a_refused_setting_leaves_its_message_and_not_the_earlier_figure():
    view = mx.panel("ghosts", ghosts_view="rules")
    assert view.figures()
    view.state.formula = "(x3<x1)"
    view.figures()
    bundle = still_picture(view._app, "name")
    assert "image/png" not in bundle
    assert "x3«&lt;x1" in bundle["text/html"]
