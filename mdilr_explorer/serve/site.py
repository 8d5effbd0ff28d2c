"""Voila, cut down to one notebook and the routes that its page needs."""

import hashlib
import logging
import shutil
from pathlib import Path
from typing import Any

import zmq
from tornado import web
from traitlets.config import Config
from voila.app import Voila
from voila.configuration import VoilaConfiguration
from voila.notebook_renderer import NotebookRenderer
from voila.utils import get_page_config

from . import handlers
from .assets import AssetHandler, list_assets, write_plotly_script
from .files import PAGE_FOLDER
from .kernel_spec import OwnKernelSpec
from .options import ServerOptions
from .preparation import Preparation
from .provisioning import VisitorKernels
from .seats import Seat, Seats

# Voila keeps the one of its two managers that suits the installed ipywidgets.
EXTENSIONS = [
    "@jupyter-widgets/jupyterlab-manager",
    "@voila-dashboards/widgets-manager7",
    "@voila-dashboards/widgets-manager8",
    "anywidget",
]
# What widgets need. Above all, no request to execute, complete, inspect or debug code.
_VISITOR_MESSAGES = ["comm_open", "comm_msg", "comm_close", "comm_info_request", "kernel_info_request"]
_KERNEL_ID = r"(?P<kernel_id>[0-9a-f-]{36})"
_SOCKETS_PER_VISITOR = 16
_PING_MILLISECONDS = 10_000


class Site:
    """`application` answers requests, from kernels that work in `folder` and see nothing of the user's."""

    def __init__(self, options: ServerOptions, folder: Path, preparation: Preparation) -> None:
        shutil.copyfile(options.notebook, folder / "app.ipynb")
        self._options = options
        self._voila = _voila(options, folder)
        settings = self._voila.init_settings()
        self.kernels = settings["kernel_manager"]
        self.kernels.preparation = preparation
        self.kernels.allowed_message_types = _VISITOR_MESSAGES
        self.kernels.context.set(
            zmq.MAX_SOCKETS, 1024 + _SOCKETS_PER_VISITOR * min(options.max_visitors, 2000)
        )
        self._page_config = get_page_config(
            options.base_url, settings, self._voila.log, self._voila.voila_configuration
        )
        self._page_config["presenceUrl"] = f"{options.base_url}presence/"
        self.assets = self._assets()
        if options.is_our_app:  # The page then shows the app early, and needs no kernel for plotly.js.
            self.assets["static/plotly.js"] = write_plotly_script(folder / "plotly.js")
            self._page_config["plotlyUrl"] = f"{options.base_url}voila/static/plotly.js"
        self.seats = Seats(options, self.kernels, self._prepare_seat)
        self.application = web.Application(
            self._routes(),
            **settings,
            seats=self.seats,
            default_handler_class=handlers.MissingHandler,
            # Each handler checks for itself, so that a visitor without the token can be asked for it.
            allow_unauthenticated_access=True,
            # A page that has vanished without closing its sockets is found out by its silence.
            ws_ping_interval=_PING_MILLISECONDS,
            ws_ping_timeout=3 * _PING_MILLISECONDS,
            log_function=lambda handler: None,
        )

    def _assets(self) -> dict[str, Path]:
        assets = list_assets("static/", self._voila.static_paths)
        for name in EXTENSIONS:
            folders = [Path(folder, name, "static") for folder in self._voila.labextensions_path]
            assets |= list_assets(f"labextensions/{name}/static/", folders)
        return assets

    def _routes(self) -> list[Any]:
        base = self._options.base_url
        routes: list[tuple[str, type, dict[str, Any]]] = [
            ("", handlers.PageHandler, {}),
            (f"presence/{_KERNEL_ID}", handlers.PresenceSocket, {}),
            (f"api/kernels/{_KERNEL_ID}", handlers.KernelModelHandler, {}),
            (f"api/kernels/{_KERNEL_ID}/channels", handlers.KernelSocket, {}),
            (f"voila/api/shutdown/{_KERNEL_ID}", handlers.LeaveHandler, {}),
            ("voila/((?:static|labextensions)/.*)", AssetHandler, {"assets": self.assets}),
        ]
        prefix = base.replace(".", r"\.")
        return [(prefix + path, *rest) for path, *rest in routes] + [(prefix[:-1], handlers.SlashHandler)]

    async def _prepare_seat(self) -> Seat:
        voila = self._voila
        renderer = NotebookRenderer(
            voila_configuration=voila.voila_configuration,
            traitlet_config=voila.config,
            notebook_path="app.ipynb",
            template_paths=voila.template_paths,
            config_manager=voila.config_manager,
            contents_manager=voila.contents_manager,
            base_url=voila.base_url,
            kernel_spec_manager=voila.kernel_spec_manager,
            page_config=self._page_config,
        )
        renderer.log = voila.log
        await renderer.initialize()
        kernel_id = await self.kernels.start_kernel(kernel_name="python3", path="")
        kernel = self.kernels.get_kernel(kernel_id)
        try:
            page = await renderer.generate_content_str(kernel_id, kernel)
        except BaseException:
            await self.kernels.shutdown_kernel(kernel_id, now=True)
            raise
        # Jupyter would receive and decode every message a second time, only to note when it came.
        self.kernels.stop_watching_activity(kernel_id)
        kernel.execution_state = "idle"
        return Seat(kernel_id, kernel, page)


def _voila(options: ServerOptions, folder: Path) -> Voila:
    """Configured here alone: no voila.json of the user's, and no query in a link, changes what is served."""
    config = Config(
        {
            "VoilaConfiguration": {
                "allow_template_override": "NO",
                "allow_theme_override": "NO",
                "extension_allowlist": EXTENSIONS,
                "kernel_spec_manager_class": OwnKernelSpec,
                "multi_kernel_manager_class": VisitorKernels,
            },
            "MappingKernelManager": {"root_dir": str(folder)},
            "ContentsManager": {"root_dir": str(folder)},
            "NotebookNotary": {"db_file": ":memory:", "secret": b"unused", "data_dir": str(folder)},
        }
    )
    voila = Voila(
        config=config,
        log_level=logging.ERROR,
        base_url=options.base_url,
        token=options.token,
        # So that visitors need not enter the token again after a restart, but must once it has changed.
        cookie_secret=hashlib.sha256(options.token.encode(errors="replace")).digest(),
        root_dir=str(folder),
        connection_dir=str(folder),
    )
    voila.voila_configuration = VoilaConfiguration(parent=voila)
    voila.setup_template_dirs()
    voila.template_paths = [str(PAGE_FOLDER), *voila.template_paths]
    return voila
