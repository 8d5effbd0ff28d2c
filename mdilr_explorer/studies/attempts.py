"""One step of a study whose failure must leave the other steps standing."""

import logging
from collections.abc import Callable
from typing import TypeVar

from mdilr_explorer.core.errors import Cancelled, InputError, MethodError, TooCostlyError

Outcome = TypeVar("Outcome")

_log = logging.getLogger(__name__)
_accidents = 0


def accidents() -> int:
    """How many steps have failed in this process for a reason that another run might not meet."""
    return _accidents


def note_accident() -> None:
    """Count an outcome that another run might not have, so that a server does not keep it for others."""
    global _accidents
    _accidents += 1


def attempt(compute: Callable[[], Outcome]) -> Outcome | InputError:
    """What `compute` returns, or else its failure as an `InputError`. Only cancellation is raised.

    The error is made anew, without the traceback, which would keep the failed run's arrays alive.
    """
    try:
        return compute()
    except Cancelled:
        raise
    except InputError as error:
        return type(error)(str(error))
    except MemoryError:
        note_accident()
        return TooCostlyError("It needs more memory than there is. Lower n or d.")
    except Exception as error:  # noqa: BLE001 - a user's function may raise anything
        note_accident()
        _log.debug("A step of a study failed.", exc_info=True)
        return MethodError(f"The computation failed ({type(error).__name__}: {error!s:.200}).")
