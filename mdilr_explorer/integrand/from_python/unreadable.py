"""The exception that ends the reading of a function."""

from contextvars import ContextVar

# While a function runs on a stand-in, this collects every failure, since the function may catch and hide one.
failures: ContextVar[list["Unreadable"] | None] = ContextVar("failures", default=None)


class Unreadable(Exception):
    """The function does what no formula can express. The message is a clause, such as "it calls np.sort"."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        if (collected := failures.get()) is not None:
            collected.append(self)
