"""Several tours as a folder of pages with an index. Each page is whole, and also works by itself."""

from html import escape
from pathlib import Path
from urllib.parse import quote

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.files import write_whole
from mdilr_explorer.widgets.state.tour import Tour

from .pages import Progress, filled, save_tour

_INDEX = "index.html"


def save_site(
    tours: dict[str, Tour], title: str, folder: Path, progress: Progress
) -> tuple[list[Path], list[str]]:
    """Returns the pages, with the index last, and the warnings of `save_tour`. Other files stay."""
    files = [f"{name or 'introduction'}.html" for name in tours]
    if _INDEX in map(str.lower, files):
        raise InputError("A tour called index would take the place of the site's index. Rename it.")
    if folder.suffix.lower() in (".html", ".htm"):
        raise InputError(f"A folder of tours becomes a folder of pages. Name one, such as {folder.stem}.")
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Name another.") from None
    pages: list[Path] = []
    warnings = []
    for tour, file, following in zip(tours.values(), files, [*files[1:], ""], strict=True):
        site = {"index": _INDEX, "next": quote(following)}
        try:
            page, own = save_tour(
                tour, folder / file, lambda part: progress((len(pages) + part) / len(files)), site
            )
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        pages.append(page)
        warnings += [f"{file}: {warning}" for warning in own]
    entries = "\n".join(map(_entry, tours.values(), map(quote, files)))
    index = write_whole(folder / _INDEX, filled("offline-index.html", TITLE=escape(title), TOURS=entries))
    return [*pages, index], warnings


def _entry(tour: Tour, address: str) -> str:
    stops = "".join(
        f'<li><a href="{address}#stop={number}">{stop.title_html or f"Stop {number}"}</a></li>'
        for number, stop in enumerate(tour.stops, 1)
    )
    return f'<section><h2><a href="{address}">{escape(tour.title)}</a></h2><ol>{stops}</ol></section>'
