"""Turns an exception into the sentence that the page shows."""

import logging

from mdilr_explorer.core.errors import InputError

_log = logging.getLogger(__name__)


def explain(error: Exception) -> str:
    """What a visitor reads in place of a traceback."""
    if isinstance(error, InputError):
        return str(error).replace(" (max_seconds)", "")  # The page has no such setting.
    if isinstance(error, MemoryError):
        return "That needs more memory than there is. Ask for less."
    _log.error("The explorer could not serve a request.", exc_info=error)
    return f"The explorer failed on this setting ({type(error).__name__}). Try another, and please report it."
