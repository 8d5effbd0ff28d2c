"""The exception that ends the reading of a function, and the differences that lead to it."""

from contextvars import ContextVar

# The relative difference that a formula may have from its function, apart from what rounding explains.
TOLERANCE = 1e-12
# The relative size of the rounding of a few dozen operations.
ROUNDING = 2.0**-46
# Values this small have lost digits to underflow, here or in one of their factors.
TINY = 1e-280

# While a function runs on a stand-in, this collects every failure, since the function may catch and hide one.
failures: ContextVar[list["Unreadable"] | None] = ContextVar("failures", default=None)


class Unreadable(Exception):
    """The function does what no formula can express. The message is a clause, such as "it calls np.sort"."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        if (collected := failures.get()) is not None:
            collected.append(self)
