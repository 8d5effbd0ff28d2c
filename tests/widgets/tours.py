"""The stops of a tour, from its file or its text. Mistakes are logged, as the app logs them."""

from pathlib import Path
from tempfile import TemporaryDirectory

from mdilr_explorer.widgets.state.tour.stops import load_tour, with_mistakes_logged


def read_tour(path):
    return with_mistakes_logged(load_tour(path)).stops


def parse_tour(text):
    with TemporaryDirectory() as folder:
        (path := Path(folder, "The tour")).write_text(text, encoding="utf-8")
        return read_tour(path)
