"""The server without its rehearsal, so kernels inherit the numerical code, and no view is computed ahead."""

import sys

from mdilr_explorer.cli import main
from mdilr_explorer.serve.preparation import Preparation


async def _skip(self):
    return False


if __name__ == "__main__":
    Preparation._rehearse = _skip
    sys.exit(main(sys.argv[1:]))
