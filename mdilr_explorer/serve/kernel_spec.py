"""The one kernel on offer: this interpreter's, whatever kernels the user has registered."""

from typing import Any

from jupyter_client.kernelspec import KernelSpec, KernelSpecManager

from .processes.launch import ENVIRONMENT, python_command


class OwnKernelSpec(KernelSpecManager):
    def find_kernel_specs(self) -> dict[str, str]:
        return {"python3": ""}

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        argv = [*python_command("kernel"), "{connection_file}"]
        return KernelSpec(argv=argv, env=ENVIRONMENT, display_name="Python 3", language="python")

    def get_all_specs(self) -> dict[str, Any]:
        return {"python3": {"resource_dir": "", "spec": self.get_kernel_spec("python3").to_dict()}}
