"""The widgets in a real JupyterLab."""

import json
from importlib.util import find_spec

import nbformat
import pytest

from tests.browser.driver import running, unavailable

CELLS = [
    "import mdilr_explorer as mx\nexplorer = mx.Explorer(n=13, a=8)\nexplorer",
    "import ipywidgets, traitlets\nslider = ipywidgets.IntSlider(min=1, max=12)\n"
    'traitlets.link((explorer.state, "a"), (slider, "value"))\n'
    'rules = mx.panel("ghosts", state=explorer.state, ghosts_view="rules")\n'
    "ipywidgets.VBox([slider, ipywidgets.Tab([ipywidgets.HBox([rules])])])",
    'print("a is", explorer.state.a)\nexplorer.state.n = 21',
]
SETTINGS = {
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/notebook-extension:tracker": {"windowingMode": "none"},
}


@pytest.fixture
def lab(browser, tmp_path):
    if find_spec("jupyterlab") is None:
        unavailable("JupyterLab is not installed.")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in CELLS])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, tmp_path / "lesson.ipynb")
    for name, values in SETTINGS.items():
        path = tmp_path / "settings" / f"{name.replace(':', '/')}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    folders = ("JUPYTERLAB_WORKSPACES_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR")
    environment = {name: str(tmp_path / "home") for name in folders}
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"),
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    environment["JUPYTERLAB_SETTINGS_DIR"] = str(tmp_path / "settings")
    with running(["jupyterlab", *options], tmp_path, environment) as server:
        yield server


def run_cell(app, index):
    app.page.locator(".jp-Cell .jp-InputPrompt").nth(index).click()
    app.page.keyboard.press("Control+Enter")


def test_two_widgets_and_python_share_one_state(lab, visit):
    app = visit(lab.url.replace("/lab?", "/lab/tree/lesson.ipynb?"))
    app.page.goto(app.url)
    app.page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
    )
    run_cell(app, 0)
    run_cell(app, 1)

    def sizes():
        return [len(trace["x"]) for trace in app.traces(plot=0, role="lattice")]

    app.until(lambda: sizes() == [13, 13])
    app.page.locator(".mx-math math").first.wait_for()
    tops = app.page.locator("[data-name=rules] .mx-plot").evaluate(
        "(plot) => ['', 2, 3].map((k) => plot.layout[`yaxis${k}`].domain[1])"
    )
    assert len(set(tops)) == 1  # side by side, inside stock containers
    app.control("slider", "Parameter a").first.press("ArrowRight")
    app.until(lambda: app.page.locator(".widget-readout").inner_text() == "9")
    app.page.locator(".noUi-handle").press("ArrowLeft")
    app.page.locator(".noUi-handle").press("ArrowLeft")
    app.until(lambda: app.control("textbox", "Parameter a").last.input_value() == "7")
    run_cell(app, 2)
    app.until(lambda: sizes() == [21, 21] and "a is 7" in app.text())
    assert "panel=" not in app.page.url
    assert app.bytes_received < 3e6

    still = app.page.locator(".mx-still img")
    still.wait_for(state="attached")
    assert not still.is_visible()

    app.page.evaluate("jupyterapp.commands.execute('apputils:change-theme', {theme: 'JupyterLab Dark'})")
    app.until(lambda: app.page.locator(".mx[data-theme=dark]").count() == 2)

    app.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel().then(() => null)")
    app.until(lambda: app.text().count("The kernel behind this widget has stopped") == 2)

    # The reopened file has lost its widgets. The Explorer leaves a picture; a stock container cannot.
    app.page.evaluate("jupyterapp.shell.currentWidget.context.save()")
    app.page.reload()
    app.until(lambda: "model not found" in app.text())
    assert still.is_visible()
    assert "widget" not in app.page.locator(".jp-OutputArea").first.inner_text()
