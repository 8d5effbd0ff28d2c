"""The exceptions and the warning that the package raises. Every message names the cause and a remedy."""


class InputError(ValueError):
    """Raised when a request cannot be served as given. The message names the cause and a remedy.

    It covers bad arguments, formulas that cannot be read, integrands that are not finite at a node, and work
    that would exceed the limits on time or memory. It is a `ValueError`.

    Parameters
    ----------
    *args : str
        The message.

    Examples
    --------
    >>> try:
    ...     mx.korobov(n=0, a=7, d=2)
    ... except mx.InputError as error:
    ...     print(error)
    n must be at least 1; got 0.
    """


class FormulaError(InputError):
    """A formula cannot be read, or does not fit the dimension."""


class NotFiniteError(InputError):
    """The integrand is infinite or undefined at a node. It has `value` at `point`, if that is known."""

    point: "list[float] | None" = None
    value = float("nan")


class UnderflowError(InputError):
    """All the values of a Python function were too small for floats."""


class TooCostlyError(InputError):
    """The request is past a bound on time, memory or size."""


class MethodError(InputError):
    """The named method cannot do this job to full accuracy."""


class Cancelled(Exception):
    """Raised at a checkpoint of a computation that is no longer wanted."""


class AccuracyWarning(UserWarning):
    """Warns that a result was returned, but may be less accurate than was asked for.

    `quad` issues it when it misses its tolerance, and a lattice's SciPy engine when it is asked for fewer
    points than the lattice has. It is also issued for a formula whose documented reading may surprise.
    It is a `UserWarning`, so the `warnings` module can silence it or make it an error.

    Parameters
    ----------
    *args : str
        The message.

    Examples
    --------
    An integral that is zero cannot meet a relative tolerance:

    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", mx.AccuracyWarning)
    ...     result = mx.quad("x1 - x2", d=2)
    >>> caught[0].category.__name__
    'AccuracyWarning'
    """
