"""Turns the library's errors and notes into the sentences that the page shows.

The library advises programmers: "Choose a smaller n, or raise max_seconds." A visitor of the app has no such
option. Every message passes through `for_page`, which keeps the cause and the advice that can be followed.
"""

import logging
import re
import sysconfig
import traceback
from pathlib import Path

from mdilr_explorer.core.errors import FormulaError, InputError

_log = logging.getLogger(__name__)

# How Python's options are written: max_seconds, method="mdi", rtol, mx.plan, reset().
_PYTHON = re.compile(r"\b[a-z]{2,}(_[a-z]{2,})+\b|\b[a-z]{3,}=|\b[ar]tol\b|\bmx\.|\b[a-z]{3,}\(\)")
_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Z])")
_NEXT_REMEDY = re.compile(r", or |, (?=(?:ask|choose|give|lower|pass|raise|set|take|try|use)\b)")
_REWORDINGS = (
    (re.compile(r" \((?:[a-z]+_[a-z_]+|[ar]tol)\)"), ""),
    (re.compile(r"(^|(?<=\. ))quad\b"), "The integrator"),
    (re.compile(r"\bquad\b"), "the integrator"),
)
_NAMED_CHOICE = re.compile(r'\b(rule|method)="(\w+)"')


def explain(error: Exception) -> str:
    """What a visitor reads in place of a traceback."""
    if isinstance(error, FormulaError):
        return str(error)  # It quotes the formula, in which any name may occur.
    if isinstance(error, InputError):
        return for_page(str(error))
    if isinstance(error, MemoryError):
        return "That needs more memory than there is. Ask for less."
    if function := _users_function(error):
        return f"Your function {function} raised {type(error).__name__}: {str(error)[:300]}"
    _log.error("The explorer could not serve a request.", exc_info=error)
    return f"The explorer failed on this setting ({type(error).__name__}). Try another, and please report it."


def for_page(message: str) -> str:
    """`message` without the remedies that name a Python option. Its first sentence, the cause, stays."""
    for pattern, words in _REWORDINGS:
        message = pattern.sub(words, message)
    cause, *rest = _SENTENCE_END.split(message)
    cause = _NAMED_CHOICE.sub(r"the \2 \1", _without_python(cause) or cause)
    return " ".join(filter(None, [cause, *map(_without_python, rest)]))


def _without_python(sentence: str) -> str:
    """A sentence is an optional reason with a colon, then a list of remedies. Empty if nothing is left."""
    if not _PYTHON.search(sentence):
        return sentence
    reason, _, remedies = sentence.removesuffix(".").rpartition(": ")
    if _PYTHON.search(reason):
        return ""
    kept = ", or ".join(remedy for remedy in _NEXT_REMEDY.split(remedies) if not _PYTHON.search(remedy))
    rest = ": ".join(filter(None, [reason, kept]))
    return f"{rest[0].upper()}{rest[1:]}." if rest else ""


def _users_function(error: Exception) -> str | None:
    """The name of the notebook's own function that `error` passed through, if there is one."""
    installed = (str(Path(__file__).parents[2]), "<frozen", *sysconfig.get_paths().values())
    frames = traceback.extract_tb(error.__traceback__)
    ours = next((k for k, frame in enumerate(frames) if "integrand" in Path(frame.filename).parts), None)
    if ours is None:
        return None
    return next((frame.name for frame in frames[ours:] if not frame.filename.startswith(installed)), None)
