"""The tours on offer: one file, the files of a folder, or the introduction and the built-in course.

Each visitor's kernel reads the files anew, so a lecturer's edits show without a restart. The kernels of a
server share a copy of each tour as it was last read whole, and use that while the file is refused.
"""

import json
import logging
import os
import re
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.files import write_whole

from .stops import Stop, Tour, load_tour, with_mistakes_logged

BUILT_IN = Path(__file__).parents[2] / "static" / "tour.md"
COURSE = BUILT_IN.with_name("course")
_COPY_VARIABLE = "MDILR_EXPLORER_TOUR_COPY"

#: Tours in their order, by their names in links. A lone tour and the introduction have the name "".
Tours = dict[str, Tour]


def tour_files(path: Path | None) -> dict[str, Path]:
    """The files of the tours that `path` stands for, by name. None stands for the built-in ones."""
    if path is None:
        return {"": BUILT_IN, **_files_in(COURSE)}
    if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        return {"": path}
    if not (files := _files_in(path)):
        raise InputError(f"The folder {path} holds no tour. A tour is a file whose name ends in .md.")
    return files


def read_tours(path: Path | None) -> Tours:
    """The tours that `path` stands for. Their mistakes are logged."""
    if (copy := os.environ.get(_COPY_VARIABLE)) and str(path) == os.environ.get("MDILR_EXPLORER_TOUR"):
        return _served_tours(path, Path(copy))
    return {name: with_mistakes_logged(_load(file, name)) for name, file in tour_files(path).items()}


def keep_last_good(path: Path, folder: Path) -> None:
    """For a server, before it starts any kernel. `folder` is its own, and lasts as long as it runs."""
    copy = folder / "tours.json"
    _store(copy, {name: _load(file, name) for name, file in tour_files(path).items()})
    os.environ[_COPY_VARIABLE] = str(copy)


def _files_in(folder: Path) -> dict[str, Path]:
    """By name, with week2 before week10. A README and editors' drafts are no tours."""
    files = [file for file in folder.glob("[!.~#]*.[mM][dD]") if file.stem.lower() != "readme"]
    files.sort(key=lambda file: re.sub(r"\d+", lambda number: number[0].zfill(20), file.stem.lower()))
    return {file.stem: file for file in files}


def _load(file: Path, name: str) -> Tour:
    is_found_in_folder = bool(name)
    if is_found_in_folder and not Path(os.path.realpath(file)).is_relative_to(file.parent.resolve()):
        raise InputError(f"{file.name} is a link to a file outside the folder of tours. Put a copy there.")
    return load_tour(file)


def _served_tours(path: Path | None, copy: Path) -> Tours:
    def log(error: InputError) -> None:
        logging.getLogger(__name__).error(
            "%s Visitors get the last version that could be read, if any.", error
        )

    last_good, tours = _stored(copy), {}
    try:
        files = tour_files(path)
    except InputError as error:
        log(error)
        return last_good
    for name, file in files.items():
        try:
            tours[name] = _load(file, name)
        except InputError as error:
            log(error)
            if name in last_good:
                tours[name] = last_good[name]
        else:
            if tours[name] != last_good.get(name):
                with_mistakes_logged(tours[name])
    if tours and tours != last_good:
        with suppress(InputError):  # On a full disk the older copy stays.
            _store(copy, tours)
    return tours or last_good


def _store(copy: Path, tours: Tours) -> None:
    write_whole(copy, json.dumps({name: asdict(tour) for name, tour in tours.items()}).encode())


def _stored(copy: Path) -> Tours:
    return {
        name: Tour(tour["title"], tuple(Stop(**stop) for stop in tour["stops"]), tuple(tour["mistakes"]))
        for name, tour in json.loads(copy.read_bytes()).items()
    }
