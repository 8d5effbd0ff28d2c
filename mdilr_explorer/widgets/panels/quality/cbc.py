"""A component-by-component search, step by step, in which the visitor may overrule a choice."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import format_vector
from mdilr_explorer.core.reals import Real, format_real
from mdilr_explorer.figures.model.description import Figure
from mdilr_explorer.figures.subjects.quality import cbc_figure
from mdilr_explorer.lattice.rank1 import Lattice
from mdilr_explorer.lattice.search.cbc import repeated_components
from mdilr_explorer.studies.quality import cbc_step, cbc_vector, usable_choices
from mdilr_explorer.widgets.panels.study import Request
from mdilr_explorer.widgets.panels.words import with_variables
from mdilr_explorer.widgets.ui.elements import Button, Element, Facts, Prose, row
from mdilr_explorer.widgets.ui.figure_view import Click
from mdilr_explorer.widgets.ui.messages import for_page

from .measure import MeritChoice, checked
from .view import QualityView


class CbcOutcome(NamedTuple):
    """A cost is a ratio of merits: to the best candidate at this step, or to the search when left alone."""

    figure: Figure
    lattice: Lattice
    merit: Real
    step_cost: Real
    whole_cost: Real


def search(n: int, d: int, step: int, choice: MeritChoice, own: tuple[int, ...]) -> Iterator[CbcOutcome]:
    """The choice of component `step` out of d, where the visitor has set the first components to `own`."""
    measure = choice.settings()
    z, alone = cbc_vector(n, d, measure, own), cbc_vector(n, d, measure, ())
    with_the_best = cbc_vector(n, d, measure, own[: step - 1])
    curve = checked(cbc_step(n, with_the_best, step, measure, z[step - 1]))
    merit = measure.of(Lattice(n, z))
    yield CbcOutcome(
        cbc_figure(Lattice(n, z[:step]), curve, measure.name),
        Lattice(n, z),
        merit,
        step_cost=curve.merit_of(z[step - 1]) / curve.merits[curve.best],
        whole_cost=merit / measure.of(Lattice(n, alone)) if own else 1.0,
    )


class CbcView(QualityView):
    title = "CBC search"
    notice = (
        "A [[component-by-component (CBC)|cbc]] search keeps the candidate with the best [[merit]] for each "
        "entry of $z$, and never goes back. Click another candidate to see what it costs."
    )
    lattice_fields = ("d",)
    uses_merit = True

    def build(self) -> tuple[Sequence[Element], Sequence[Element]]:
        self.figure = self.panel.figure_view("cbc", height=425, on_click=self._take)
        self.player = self.panel.controls.player("quality_step", "Component", 1, 2, step=1, main=True)
        self.facts, self.notes = Facts(), Prose(css="caption")
        self.adopt = Button("Use this vector", lambda: self.state._replace(lattice=self.lattice()))
        self.undo = Button("Undo my choices", lambda: self.state._replace(quality_choices=None))
        self._found: CbcOutcome | None = None
        return [], [self.figure, self.player, self.facts, row(self.adopt, self.undo, self.notes)]

    def refresh(self) -> None:
        state, d = self.state, self._dimension()
        self._found = None
        self.adopt.set(disabled=True)
        self.undo.set(hidden=state.quality_choices is None)
        self.player.set(high=max(d, 2), seconds=min(d, 30))
        arguments = (state.n, d, state.quality_step, MeritChoice.of(state), self._own())
        self.panel.study(Request(search, arguments), self._show)

    def python(self) -> str:
        choice, d = MeritChoice.of(self.state), self._dimension()
        if not self._own() or self._found is None:
            return choice.source("cbc", d)
        return (
            f"yours = mx.Lattice(lattice.n, {self._found.lattice.z})\n{choice.source('cbc', d, own='yours')}"
        )

    def lattice(self) -> Lattice:
        if self._found is None:
            raise InputError("The search has no vector for these settings yet.")
        return self._found.lattice

    def _dimension(self) -> int:
        """A link may ask for a component beyond d."""
        return int(max(self.state.d, self.state.quality_step))

    def _own(self) -> tuple[int, ...]:
        return usable_choices(self.state.n, self._dimension(), self.state.quality_choices)

    def _take(self, click: Click) -> None:
        """The search goes on from the new component, so any later choices go."""
        if click.plot == 0 and click.id is not None and self._found is not None:
            self.state.update(
                quality_choices=(*self._found.lattice.z[: self.state.quality_step - 1], click.id)
            )

    def _show(self, found: CbcOutcome) -> None:
        state, own, d = self.state, self._own(), found.lattice.d
        self._found = found
        self.figure.show(found.figure)
        merit = f"[[{MeritChoice.of(state).settings().name}|merit]]"
        facts = {
            "[[Generating vector]] $z$": f"({format_vector(found.lattice.z, 12)})",
            f"Its {merit}, with $d$ = {d:,}": format_real(found.merit, 4),
        }
        if state.quality_step <= len(own):
            facts[f"Your $z_{state.quality_step}$ against the best"] = f"× {format_real(found.step_cost, 3)}"
        if own:
            facts["Your $z$ against the search's own"] = f"× {format_real(found.whole_cost, 3)}"
        self.facts.show(facts)
        self.adopt.set(disabled=False, label="Use this vector" + f", with $d$ = {d:,}" * (d != state.d))
        self.notes.set(text=" ".join(self._remarks(found, own)))

    def _remarks(self, found: CbcOutcome, own: tuple[int, ...]) -> Iterator[str]:
        if len(own) < min(len(self.state.quality_choices or ()), found.lattice.d):
            yield f"Your $z_{len(own) + 1}$ is no candidate for this $n$, so the search takes over there."
        if found.whole_cost < 1 - 1e-9:
            yield "You beat the search: the best for one component need not be best for the whole."
        if repeats := repeated_components(found.lattice):
            yield with_variables(for_page(repeats))
        elif found.lattice.d <= 2:
            yield "Raise “Dimension $d$” to search for more components."
