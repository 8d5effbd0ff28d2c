"""Has Jupyter take its kernels from the parent process, and talk to them in private."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.provisioning import LocalProvisioner
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager, ServerKernelManager
from traitlets import default

from .forking import ForkedProcess
from .preparation import Preparation

_LONGEST_SOCKET_PATH = 95


class _Provisioner(LocalProvisioner):
    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        manager: Any = self.parent
        process: Any = await manager.parent.preparation.parent.fork(manager.connection_file)
        if process is None:
            return await super().launch_kernel(cmd, **options)
        self.process, self.pid = process, process.pid
        return self.connection_info


class VisitorKernel(ServerKernelManager):
    def __init__(self, **options: Any) -> None:
        # A restarted kernel would be empty. The page says that it died, and a reload restores the view.
        super().__init__(**options, autorestart=False)
        # Other users cannot open a socket file in our folder, and no two kernels race for a port.
        connection = Path(self.connection_file)
        sockets = connection.with_name(connection.stem[-12:])
        if os.name == "posix" and len(bytes(sockets)) <= _LONGEST_SOCKET_PATH:
            self.transport, self.ip, self.cache_ports = "ipc", str(sockets), False

    # Jupyter's own asynchronous managers override the blocking method in the same way.
    async def start_kernel(self, *arguments: Any, **options: Any) -> None:  # type: ignore[override]
        ours = self.provisioner = _Provisioner(kernel_spec=self.kernel_spec, parent=self)
        await super().start_kernel(*arguments, **options)
        if self.provisioner is not ours:
            raise RuntimeError("This version of jupyter_client ignores the provisioner that it is given.")

    @cached_property
    def processes(self) -> list[psutil.Process]:
        """Those whose memory and time are this kernel's. Ask once the kernel is running.

        In a virtual environment on Windows, the process that was started is a launcher, and Python its child.
        """
        provisioner: Any = self.provisioner
        started = psutil.Process(provisioner.pid)
        is_forked = isinstance(provisioner.process, ForkedProcess)
        return [started] if is_forked else [started, *started.children(recursive=True)]

    def emit(self, schema_id: str, data: Any) -> None:
        """Nobody listens to Jupyter's events here, and their schemas are slow to load for each kernel."""


class VisitorKernels(AsyncMappingKernelManager):
    preparation: Preparation

    @default("kernel_manager_class")
    def _default_kernel_manager_class(self) -> str:
        return f"{__name__}.{VisitorKernel.__name__}"

    def remove_kernel(self, kernel_id: str) -> Any:
        # A page that hangs up during the shutdown leaves its sockets here, kept open for a reconnection.
        if kernel_id in self:
            self.stop_buffering(kernel_id)
        return super().remove_kernel(kernel_id)
