"""The estimates of the three rules in words: at each stage of the map, and why one is missing."""

from collections.abc import Iterator
from html import escape

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.core.reals import format_real
from mdilr_explorer.lattice.grid.counts import ghost_text
from mdilr_explorer.lattice.grid.tensor_grid import Grid
from mdilr_explorer.studies.ghosts import RuleError, RuleErrors
from mdilr_explorer.studies.names import RULE_NAMES, capitalised
from mdilr_explorer.studies.reference import with_error
from mdilr_explorer.widgets.ui.markup import to_html
from mdilr_explorer.widgets.ui.messages import for_page

from .words import with_variables

_DIGITS = 6
# For each stage of the map, the place of its rule in `RuleErrors.errors`.
_RULE_AT_STAGE = (0, 0, 1, 2)


def estimates_html(grid: Grid, found: RuleErrors | None, stage: int) -> str:
    """A card for the mean of f at each stage, with that of `stage` marked, and one for the integral."""
    ghosts = ghost_text(grid)
    completed = "Snapped: the same" if ghosts == "0" else f"With {ghosts} [[ghost{'s' * (ghosts != '1')}]]"
    names = (
        f"Mean of $f$ at {format_integer(grid.lattice.n)} points",
        "Sheared: the same",
        completed if grid.is_chain else "With [[ghosts]]",
        "At the [[cell centres]]",
    )
    cards = [
        _card(name, *_value_and_error(found, place), css="mx-current" * (here == stage))
        for here, (name, place) in enumerate(zip(names, _RULE_AT_STAGE, strict=True))
    ]
    cards.append(_card("The [[integral]]", integral_text(found, _DIGITS), "", css="mx-goal"))
    return f"<dl>{''.join(cards)}</dl>"


def _value_and_error(found: RuleErrors | None, place: int) -> tuple[str, str]:
    if found is None:
        return "…", ""
    rule = found.errors[place] if found.errors else RuleError("")
    if rule.value is None:
        return "none", ""
    kind = "relative error" if rule.relative else "error"
    return f"{rule.value:#.{_DIGITS}g}", "" if rule.error is None else f"{kind} {rule.error_text(2)}"


def _card(name: str, value: str, remark: str, css: str) -> str:
    return (
        f'<div class="{css}"><dt>{to_html(name)}</dt><dd><b>{escape(value)}</b> {escape(remark)}</dd></div>'
    )


def integral_text(found: RuleErrors | None, digits: int) -> str:
    if found is None or found.reference is None:
        return "no reliable value" if found and found.reason else "…"
    value, accuracy = found.reference.value, found.reference.accuracy
    if accuracy <= 10.0 ** -(digits + 1) * abs(value):
        return format_real(value, digits)
    return " ± ".join(with_error(value, accuracy))


def reasons(found: RuleErrors | None) -> Iterator[str]:
    """Why a number is missing, as markup. Rules that fail for one reason share a sentence."""
    if found is None:
        return
    for reason in dict.fromkeys(error.reason for error in found.errors if error.reason):
        names = " and ".join(RULE_NAMES[error.rule] for error in found.errors if error.reason == reason)
        yield with_variables(f"{capitalised(names)}: {for_page(reason)}")
    if found.reason:
        yield with_variables(f"No errors can be measured. {for_page(found.reason)}")


def measured_text(value: float, accuracy: float, digits: int = 4) -> str:
    """A signed error, with a ± wherever `accuracy` does not cover all of its printed digits."""
    if accuracy <= 10.0 ** -(digits + 1) * abs(value):
        return f"{value:+.{digits - 1}e}"
    digits_known, error = with_error(value, accuracy)
    return f"{'+' * (float(digits_known) > 0)}{digits_known} ± {error}"
