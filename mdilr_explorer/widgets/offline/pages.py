"""A panel or a tour as one HTML file that needs neither Python nor a network."""

import os
import re
from base64 import b64encode
from collections.abc import Callable
from datetime import date
from html import escape, unescape
from pathlib import Path
from typing import Any

from mdilr_explorer.core.errors import InputError, TooCostlyError
from mdilr_explorer.core.files import as_path, write_whole
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.widgets.state.links import read_link
from mdilr_explorer.widgets.state.registry import PANELS
from mdilr_explorer.widgets.state.tour import Stop, Tour
from mdilr_explorer.widgets.ui.assets import plotly_bundle, script, static_text, style_sheet
from mdilr_explorer.widgets.ui.markup import with_terms

from .archive import Archive
from .main_slider import record_main_slider
from .recorder import MAX_BYTES, MAX_PAGE_MEGABYTES, SceneRecorder
from .variations import Settings, Variations, checked_variations, variations_in_link

Progress = Callable[[float], object]

MAX_LINKS = 200
_VIEW_LINK = re.compile(r'<a href="([^"]*)" data-view>')


def save_panel(
    start: Settings, path: str | os.PathLike[str], vary: object, progress: Progress, *, bare: bool
) -> Path:
    """Write the panel of `start`, with a slider for each setting in `vary`. If `bare`, one figure."""
    target, variations, archive = _checked_target(path), checked_variations(vary, start), Archive()
    with SceneRecorder(start, archive, bare=bare) as recorder:
        scene = recorder.record(variations, progress)
        if bare and not recorder.panel.figures():
            raise InputError("This view has no figure, so a bare page would be empty. Leave bare out.")
    return _write(target, PANELS[start["panel"]].title, archive, scenes=[scene], stops=[], bare=bare)


def save_tour(
    tour: Tour, path: str | os.PathLike[str], progress: Progress, site: dict[str, str] | None = None
) -> tuple[Path, list[str]]:
    """Write all the stops of a tour, with a scene for each of its links.

    Returns the path, and a warning for each link whose view the panel refuses. The page shows the panel's
    message there, as the app would, since a lesson may be about that very message. A page of a `site`
    gets the addresses of its "index" and of any "next" tour.
    """
    target, stops, archive = _checked_target(path), tour.stops, Archive()
    names: dict[str, str] = {}
    for number, stop in enumerate(stops, 1):
        for link in _links(stop):
            names.setdefault(
                link, f"A link of stop {number}" + (f', "{stop.title[:60]}",' if stop.title else "")
            )
    if len(names) > MAX_LINKS:
        raise TooCostlyError(f"The tour has {len(names):,} views, and a page holds {MAX_LINKS}. Split it.")
    requests, warnings = {}, []
    scenes: list[dict[str, Any]] = []
    try:
        for link in names:  # All are checked before the first is recorded, which may take long.
            start, vary = read_link(link), variations_in_link(link)
            requests[link] = start, None if vary is None else checked_variations(vary, start)
        for link, (start, variations) in requests.items():
            with SceneRecorder(start, archive) as recorder:
                if message := recorder.show({}):
                    warnings.append(f"{names[link]} shows an error. {message}")
                scenes.append(
                    _scene(recorder, variations, lambda part: progress((len(scenes) + part) / len(names)))
                )
    except InputError as error:
        raise InputError(f"{names[link]} cannot be recorded. {error}") from None
    stops_shown = _described(stops, list(names))
    return _write(target, tour.title, archive, scenes=scenes, stops=stops_shown, site=site), warnings


def _checked_target(path: str | os.PathLike[str]) -> Path:
    """Recording may take minutes, so a path that cannot work is refused before it."""
    target = as_path(path)
    if os.path.isdir(target):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        raise InputError(f"{target} is a folder. Name a file inside it.")
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A saved page is HTML, so its name must end in .html; got {quoted(str(path))}.")
    if not os.path.isdir(target.parent):  # noqa: PTH112
        raise InputError(f"Cannot write {target}: its folder does not exist. Create it first.")
    return target


def _links(stop: Stop) -> list[str]:
    """The links to views of a stop. The first is the one that it opens on."""
    in_text = [unescape(address) for address in _VIEW_LINK.findall(stop.html)]
    # A link in the heading is not in the text, where a link also lacks the server's address.
    if stop.link is None:
        return in_text
    return [next(filter(stop.link.endswith, in_text), stop.link), *in_text]


def _scene(recorder: SceneRecorder, variations: Variations | None, progress: Progress) -> dict[str, Any]:
    """The scene for a link, whose view is on show in `recorder`."""
    if variations is None:
        scene = record_main_slider(recorder, progress)
    elif variations:
        scene = recorder.record(variations, progress)
    else:
        scene = recorder.scene({}, [recorder.film(())])
    if recorder.archive.size() > MAX_BYTES:
        raise TooCostlyError(
            f"With it the page passes {MAX_PAGE_MEGABYTES} MB. Split the tour, or add &vary=none to links "
            "that need no slider."
        )
    return scene


def _described(stops: tuple[Stop, ...], links: list[str]) -> list[dict[str, Any]]:
    """Each stop with the number of its scene, and with links that lead to scenes of the page."""
    described, scene = [], None
    for number, stop in enumerate(stops, 1):

        def local(found: re.Match[str], number: int = number) -> str:
            return f'<a href="#stop={number}&amp;view={links.index(unescape(found[1])) + 1}" data-view>'

        if own := _links(stop):  # As in the app, a stop without a link keeps the view before it.
            scene = links.index(own[0])
        html = with_terms(_VIEW_LINK.sub(local, stop.html))
        described.append({"title": stop.title, "title_html": stop.title_html, "html": html, "scene": scene})
    return described


def _write(target: Path, title: str, archive: Archive, **content: Any) -> Path:
    today = date.today()
    page = {"title": title, "date": f"{today.day} {today:%B %Y}", **content}
    # All that a user wrote, but for the title, is in Base64. So no text can end a script or open a comment.
    parts = {
        "TITLE": escape(title),
        "STYLE": style_sheet() + static_text("offline.css"),
        "ARCHIVE": b64encode(archive.finish(page)).decode(),
        "PLOTLY": b64encode(plotly_bundle()).decode(),
        "SCRIPT": script("recording", "offline"),
    }
    return write_whole(target, filled("offline.html", **parts))


def filled(template: str, **parts: str) -> bytes:
    """A file of static/, with each @NAME@ replaced by that part."""
    return re.sub(r"@([A-Z]+)@", lambda found: parts[found[1]], static_text(template)).encode()
