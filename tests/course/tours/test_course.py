"""What holds for every tour of the built-in course. Each also has a module that recomputes its numbers."""

from importlib import import_module

import pytest

from mdilr_explorer.widgets.offline.variations import checked_variations, variations_in_link
from mdilr_explorer.widgets.state.links import read_link
from mdilr_explorer.widgets.state.tour import COURSE, load_tour, tour_files
from mdilr_explorer.widgets.ui.markup import with_terms


@pytest.mark.parametrize(("name", "path"), tour_files(COURSE).items())
def test_each_stop_has_a_view_mathematics_a_question_and_recomputed_numbers(name, path):
    tour = load_tour(path)
    assert not tour.mistakes
    assert 6 <= len(tour.stops) <= 10
    for stop in tour.stops:
        assert all(part in stop.html for part in ("<math", "mx-question", "<details>")), stop.title
        assert "[[" not in with_terms(stop.html)
        checked_variations(variations_in_link(stop.link), read_link(stop.link))
    numbers = import_module(f"tests.course.tours.test_{name.replace('-', '_')}")
    assert list(numbers.CLAIMS) == [stop.title for stop in tour.stops]
