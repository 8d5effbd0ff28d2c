"""Guided tours, read from Markdown.

addresses  tells the links to views from other links, and finds addresses that were pasted as they are
questions  the HTML of a question that takes a number or a choice
markdown   parses a tour's text, typesets its TeX, reads its images and reports its mistakes
stops      cuts a tour into stops, folds their answers and checks their links
folders    several tours together, and the last good version of those that a server offers
"""

from .folders import BUILT_IN, COURSE, keep_last_good, read_tours, tour_files
from .stops import Stop, Tour, load_tour

__all__ = ["BUILT_IN", "COURSE", "Stop", "Tour", "keep_last_good", "load_tour", "read_tours", "tour_files"]
