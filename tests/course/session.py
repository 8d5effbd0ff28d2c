"""A course notebook in a real kernel, used as a student would."""

import ast
import re
from contextlib import contextmanager
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


def cells_of(path):
    return {cell.id: cell for cell in nbformat.read(path, as_version=4).cells}


def solved(cells, answer_id):
    """An answer cell with its worked solution in place of the blanks."""
    solution = cells[answer_id.replace("answer", "solution")].source
    return (
        re.search(r"```python\n(.*?)```", solution, re.DOTALL)[1] + cells[answer_id].source.splitlines()[-1]
    )


class Session:
    def __init__(self, client, cells):
        self._client, self.cells = client, cells
        self.prose = " ".join(" ".join(c.source for c in cells.values() if c.cell_type == "markdown").split())
        self.shown = {}

    def run(self, source):
        """The text that a cell shows. An exception or a warning fails the test."""
        cell = nbformat.v4.new_code_cell(source)
        self._client.nb.cells.append(cell)
        self._client.execute_cell(cell, len(self._client.nb.cells) - 1)
        for output in cell.outputs:
            assert output.get("name") != "stderr", output.text
            assert output.output_type != "error", output.traceback
            if output.get("data", {}).get("text/plain", "").startswith("<Figure"):
                assert "image/png" in output.data
        return "".join(output.get("text") or output.data["text/plain"] for output in cell.outputs)

    def run_all(self):
        code = {name: cell.source for name, cell in self.cells.items() if cell.cell_type == "code"}
        self.shown = {name: self.run(source) for name, source in code.items()}

    def value(self, expression):
        return ast.literal_eval(self.run(f"print(repr({expression}))"))

    def numbers(self, cell_id, pattern=r"(\S+)$"):
        """What a cell showed: by default, the number that ends each line."""
        return [float(text.rstrip("%")) for text in re.findall(pattern, self.shown[cell_id], re.MULTILINE)]

    def field(self, cell_id, label):
        """One number of a displayed result."""
        return self.numbers(cell_id, rf"^{label} +(\S+)")[0]

    def says(self, phrase):
        """Ties a claim's test to its wording, so that neither changes without the other."""
        assert phrase in self.prose


@contextmanager
def opened(path):
    # With no folders to search, "python3" is this interpreter, whatever kernels the user has installed.
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    resources = {"metadata": {"path": str(path.parent)}}
    client = NotebookClient(nbformat.v4.new_notebook(), km=manager, timeout=300, resources=resources)
    with client.setup_kernel(cleanup_kc=True):
        yield Session(client, cells_of(path))
