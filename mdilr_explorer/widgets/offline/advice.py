"""Takes out of a panel's sentences the advice to use a control that a saved page or a picture lacks."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from mdilr_explorer.widgets.ui.markup import to_plain

_AFTER_SENTENCE = re.compile(r"(?<=[.?!])(\s+)(?=[A-Z“$\[])")
_AFTER_CLAUSE = re.compile(r"(?<=[:;])(?= )")
_INVITATION = re.compile(
    r"\s*(?P<verb>click|tap|drag|press|choose|tick|untick|raise|lower|type|try|set|use) (?!is |of )",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Offer:
    """What the reader can do, and which labels of the live app the page lacks.

    `settings` are those that have a slider, a menu or a player, and `gestures` are verbs such as "click".
    """

    missing_labels: Collection[str] = ()
    settings: Collection[str] = ()
    gestures: Collection[str] = ()

    def without_idle_advice(self, markup: str) -> str:
        """Each sentence up to the first of its clauses that the reader could not follow."""
        kept = []
        for sentence in _AFTER_SENTENCE.split(markup):
            clauses = _AFTER_CLAUSE.split(sentence)
            end = next((k for k, clause in enumerate(clauses) if not self._allows(clause)), None)
            if end is None:
                kept.append(sentence)
            elif end > 0:
                kept.append("".join(clauses[:end])[:-1] + ".")
        return re.sub(r"  +(?=[A-Z])", " ", "".join(kept)).strip()

    def _allows(self, clause: str) -> bool:
        labels = [label.rstrip(".,") for label in re.findall(r"“(.+?)”", to_plain(clause))]
        if any(label in self.missing_labels for label in labels):
            return False
        invitation = _INVITATION.match(clause)
        if invitation is None:
            return True
        if (verb := invitation["verb"].lower()) in ("click", "tap", "drag"):
            return verb in self.gestures
        has_control = bool(labels) or "▶" in clause or any(f"${name}$" in clause for name in self.settings)
        return has_control and bool(self.gestures)
