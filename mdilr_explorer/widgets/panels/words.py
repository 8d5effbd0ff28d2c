"""The library's names and notes in the words of the page."""

import re
from collections.abc import Iterable

from mdilr_explorer.core.reals import Real, format_real, format_seconds
from mdilr_explorer.figures.model.scales import typeset
from mdilr_explorer.studies.names import CURVE_NAMES, RULE_NAMES, capitalised
from mdilr_explorer.studies.sweeps.curves import MORE_TIME
from mdilr_explorer.widgets.ui.markup import verbatim
from mdilr_explorer.widgets.ui.messages import for_page

# The glossary's entry for each curve.
_TERMS = {
    "SLR": "slr",
    "SLR iterated": "dimension iteration",
    "Imp-LR": "imp-lr",
    "MDI-LR": "mdi-lr",
    "MDI-LR symbolic": "symbolic",
    "completed": "completed",
    "completed iterated": "dimension iteration",
    "Monte Carlo": "monte carlo",
    "Sobol": "sobol",
    "Gauss": "gauss",
    "shifted lattice": "shift",
    "sparse grid": "sparse grid",
}
_RULE_TERMS = {"lattice": "slr", "completed": "completed", "improved": "imp-lr"}
_CURVE_AT = re.compile(f"^({'|'.join(map(re.escape, CURVE_NAMES))}) at ")
# A letter on its own is a variable, with its index or power.
# Before a word, "a" is the article, except in "n and a".
_VARIABLE = re.compile(
    r"(?<![\w'’$\\-])(?:(?<=n and )a|a(?! [a-zA-Z]{2})|[nNdzfgx])(?:_?\d+|\^\([^()$\\]*\)|\^\w+)?(?![\w'’-])"
)


def with_variables(text: str) -> str:
    """Markup for a plain sentence of the library's, with its variables in italics."""
    return _VARIABLE.sub(lambda found: "$" + re.sub(r"^(\w)(?=\d)", r"\1_", found[0]) + "$", verbatim(text))


def curve_term(curve: str) -> str:
    """Markup for a curve's name, which shows its definition when it is tapped."""
    return f"[[{CURVE_NAMES[curve]}|{_TERMS[curve]}]]"


def curve_in_sentence(curve: str) -> str:
    """`curve_term` with its article. MDI-LR has the errors of the cell centres, and so their name."""
    term = curve_term(curve.removesuffix(" iterated")) if curve != "MDI-LR" else "[[cell centres]]"
    return term if curve in ("Monte Carlo", "Sobol") else f"the {term}"


def number_text(number: Real) -> str:
    return typeset(format_real(number, 2))


def duration(seconds: Real) -> str:
    """A time to two digits, which is all that a timing or an estimate is good for."""
    count, unit = format_seconds(seconds).split()
    mantissa, _, exponent = count.partition("e")
    if exponent:
        return f"${float(mantissa):.2g} × 10^{int(exponent)}$\N{NO-BREAK SPACE}{unit}"
    return f"{float(format(float(count.replace(',', '')), '.2g')):,.7g}\N{NO-BREAK SPACE}{unit}"


def time_comparison(iterated: Real, direct: Real, is_extrapolated: bool) -> str:
    """A clause on the two ways to sum."""
    return (
        f"summing [[axis by axis|dimension iteration]] takes **{duration(iterated)}**, and a [[direct sum]] "
        f"{'would take about' if is_extrapolated else 'takes'} **{duration(direct)}**"
    )


def rule_term(rule: str) -> str:
    return f"[[{RULE_NAMES[rule]}|{_RULE_TERMS[rule]}]]"


def curve_key(curves: Iterable[str]) -> str:
    """Markup that lists the curves of a figure, since the labels within it cannot be tapped."""
    return f"Curves: {' · '.join(map(curve_term, curves))}."


def sweep_notes(notes: Iterable[str], budget_control: str | None) -> str:
    """A sweep's notes as markup. `budget_control` labels the control that sets its budget, if any."""
    more_time = "" if budget_control is None else f" To give it longer, raise “{budget_control}”."

    def reworded(note: str) -> str:
        note = _CURVE_AT.sub(lambda found: f"{capitalised(CURVE_NAMES[found[1]])}, at ", note)
        note = note.replace("the integral by quad", "the integral as computed here")
        return for_page(note.replace(f" {MORE_TIME}", more_time))

    return with_variables(" ".join(map(reworded, notes)))
