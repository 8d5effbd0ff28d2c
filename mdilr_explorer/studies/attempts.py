"""One step of a study whose failure must leave the other steps standing."""

import logging
from collections.abc import Callable
from typing import TypeVar

from mdilr_explorer.core.errors import Cancelled, InputError, MethodError, TooCostlyError

Outcome = TypeVar("Outcome")

_log = logging.getLogger(__name__)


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
        return TooCostlyError("It needs more memory than there is. Lower n or d.")
    except Exception as error:  # noqa: BLE001 - a user's function may raise anything
        _log.debug("A step of a study failed.", exc_info=True)
        return MethodError(f"The computation failed ({type(error).__name__}: {error!s:.200}).")
