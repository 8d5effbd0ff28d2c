from contextlib import ExitStack, closing

import pytest

from tests.browser.driver import serving
from tests.serve.visitor import Visitor


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start(cleanup, tmp_path):
    """`start(*options)` gives a server that lasts for one test."""
    return lambda *options: cleanup.enter_context(serving(tmp_path, "--preheat", "0", *options))


@pytest.fixture
def arrive(cleanup):
    return lambda url, headers=None: cleanup.enter_context(closing(Visitor(url, headers)))
