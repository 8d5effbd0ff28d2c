"""What the package raises. Every message names the cause and a remedy."""


class InputError(ValueError):
    """The request cannot be served as given."""


class FormulaError(InputError):
    """A formula cannot be read, or does not fit the dimension."""


class NotFiniteError(InputError):
    """The integrand is infinite or undefined at a node."""


class TooCostlyError(InputError):
    """The request is past a bound on time, memory or size."""


class MethodError(InputError):
    """The named method cannot do this job to full accuracy."""


class Cancelled(Exception):
    """Raised at a checkpoint of a computation that is no longer wanted."""


class AccuracyWarning(UserWarning):
    """A result is returned, but short of the tolerance that was asked for."""
