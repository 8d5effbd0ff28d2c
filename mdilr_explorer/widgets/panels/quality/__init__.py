"""Is it a good lattice? A module for each view: its merit, its dual, its projections, and a CBC search."""

from mdilr_explorer.widgets.panels.study import StudyPanel
from mdilr_explorer.widgets.panels.vector_files import VectorFiles
from mdilr_explorer.widgets.state.state import LATTICE_FIELDS
from mdilr_explorer.widgets.ui.elements import Element, row

from .cbc import CbcView
from .dual import DualView
from .measure import measure_controls
from .merit import MeritView
from .projections import ProjectionsView
from .view import QualityView


class QualityPanel(StudyPanel):
    name = "quality"
    shows_times = False
    notice = MeritView.notice
    watches = LATTICE_FIELDS

    def build(self) -> Element:
        self.views: dict[str, QualityView] = {
            "merit": MeritView(self),
            "dual": DualView(self),
            "projections": ProjectionsView(self),
            "cbc": CbcView(self),
        }
        self.lattice = self.controls.lattice()
        self.measure = measure_controls(self.controls)
        self.files = VectorFiles(self.state, lambda: self.view.shift(), lambda: self.view.lattice())
        views = self.views.values()
        switch = self.controls.switch(
            "quality_view", "View", {k: view.title for k, view in self.views.items()}
        )
        side = [self.lattice, self.measure, *(view.side for view in views), self.files]
        return self.beside(
            side,
            [row(switch, self.worker.bar), *(part for view in views for part in view.content)],
            broad=True,
        )

    @property
    def view(self) -> QualityView:
        return self.views[self.state.quality_view]

    def refresh(self) -> None:
        view = self.view
        for other in self.views.values():
            other.set_hidden(other is not view)
        self.lattice.show_only(view.lattice_fields)
        self.lattice.a.set(main="a" in view.lattice_fields)
        self.measure.set(hidden=not view.uses_merit)
        self.files.sync()
        self.files.upload.set(hidden="z" not in view.lattice_fields)
        self.notice_text.set(text=view.notice)
        view.refresh()

    def python(self) -> str:
        return self.view.python()
