"""The check that a table of dimension iteration fits in memory, made before the table is allocated."""

from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.limits import current

# Each number of a table also needs an exponent, a weight and the temporaries of its evaluation.
_BYTES_PER_NUMBER = 80


def require_memory(numbers: float) -> None:
    """Raise `TooCostlyError` if a table of so many numbers would pass the current memory limit."""
    if numbers * _BYTES_PER_NUMBER > current().megabytes * 1e6:
        raise TooCostlyError(f"its tables would need more than {current().megabytes:g} MB")
