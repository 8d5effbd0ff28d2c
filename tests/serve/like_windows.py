"""Makes every Python that imports it as `sitecustomize` differ from Linux as Windows does.

There is no fork. `select()` is the only selector, and takes few sockets. `sys.executable` is a launcher,
whose child is Python. A thread that reads standard input, which would hang NumPy's import, is reported.
"""

import os
import select
import selectors
import sys
import threading

_select = select.select


def limited_select(readers, writers, others, timeout=None):
    if max(len(readers), len(writers)) > 512:
        raise ValueError("too many file descriptors in select()")
    return _select(readers, writers, others, timeout)


class GuardedInput:
    def __getattr__(self, name):
        if name.startswith("read") and threading.current_thread() is not threading.main_thread():
            raise AssertionError("A thread reads standard input.")
        return getattr(sys.__stdin__, name)


if __name__ == "sitecustomize":
    del os.fork
    selectors.DefaultSelector = selectors.SelectSelector
    select.select = limited_select
    selectors.SelectSelector._select = staticmethod(limited_select)
    sys.executable = os.environ["LAUNCHER"]
    sys.stdin = GuardedInput()
