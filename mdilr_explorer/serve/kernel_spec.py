"""The one kernel on offer: this interpreter's, whatever kernels the user has registered."""

import sys
from typing import Any

from jupyter_client.kernelspec import KernelSpec, KernelSpecManager

ENVIRONMENT = {
    "MDILR_EXPLORER_SERVED": "1",
    # A class shares the cores, so no visitor gets a pool of threads.
    **dict.fromkeys(
        (
            "OMP_NUM_THREADS",
            "OPENBLAS_NUM_THREADS",
            "MKL_NUM_THREADS",
            "VECLIB_MAXIMUM_THREADS",
            "NUMBA_NUM_THREADS",
        ),
        "1",
    ),
}


def python_command(module: str) -> list[str]:
    """Run a module of this folder. With -P no file in the working folder can stand in for a library."""
    return [sys.executable, "-P", "-m", f"{__package__}.{module}"]


class OwnKernelSpec(KernelSpecManager):
    def find_kernel_specs(self) -> dict[str, str]:
        return {"python3": ""}

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        argv = [*python_command("kernel"), "{connection_file}"]
        return KernelSpec(argv=argv, env=ENVIRONMENT, display_name="Python 3", language="python")

    def get_all_specs(self) -> dict[str, Any]:
        return {"python3": {"resource_dir": "", "spec": self.get_kernel_spec("python3").to_dict()}}
