"""A first visitor without a browser, who opens every tab and every stop of a tour when the server starts.

The results are then in the shared store before the class asks for them.
"""

import os
import sys
from pathlib import Path

from mdilr_explorer.widgets.explorer import Explorer
from mdilr_explorer.widgets.state.registry import PANELS
from mdilr_explorer.widgets.state.tour import read_tours

from .launch import end_with, yield_to_server

# A run that was starved is not stored. The second pass repeats it, and finds all others in the store.
_PASSES = 2


def rehearse() -> None:
    given = os.environ.get("MDILR_EXPLORER_TOUR")
    stops = [stop for tour in read_tours(Path(given) if given else None).values() for stop in tour.stops]
    for _ in range(_PASSES):
        explorer = Explorer(panel=next(iter(PANELS)))
        for name in PANELS:
            explorer.state.update(panel=name)
            explorer.figures()  # This waits for the panel's work.
        for link in filter(None, (stop.link for stop in stops)):
            explorer.open_link(link)
            explorer.figures()
        explorer.close()


if __name__ == "__main__":
    end_with(int(sys.argv[1]))
    yield_to_server()
    rehearse()
