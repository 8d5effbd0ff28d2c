"""The equation and the sentences of the Integrate tab, from what was computed. Sentences are in markup."""

import math
import re

from mdilr_explorer.core.reals import format_real
from mdilr_explorer.engine.result import Result
from mdilr_explorer.figures.model.scales import typeset
from mdilr_explorer.figures.subjects.integral import percent_text
from mdilr_explorer.integrand.latex import latex as formula_latex
from mdilr_explorer.integrand.syntax.parser import parse
from mdilr_explorer.studies.integral import NEGLIGIBLE, Bounds, GridTiming, IntegralFindings, is_region
from mdilr_explorer.studies.reference import with_error
from mdilr_explorer.widgets.ui.markup import verbatim
from mdilr_explorer.widgets.ui.messages import for_page

from .words import duration

_MOST_DIGITS = 12
_MISSED_TOLERANCE = re.compile(r"The tolerance is missed.*?\.( |$)")
_METHODS = {
    "mdi": "[[axis by axis|dimension iteration]], on finer and finer [[nodes]]",
    "convolution": "through the distribution of a sum or product inside $f$",
    "cubature": "by cutting the region into smaller and smaller parts",
    "tt-cross": "from a compressed table of the values of $f$",
    "qmc": "as a mean over randomly [[shifted|shift]] [[lattices]]",
}
# While a direct sum is quicker than this, the comparison is made in a dimension where it matters.
_INSTANT_SECONDS = 1.0
_TELLING_DIMENSION = 20
# The limits of so many axes are written out, and those of more with an ellipsis.
_SHOWN_AXES = 3
_LONG_LATEX = 120


def equation(found: IntegralFindings) -> str:
    """∫ f dx = value ± error, or the same for E[f], in LaTeX."""
    left = _left_side(found)
    if found.integral is None or not found.reliable:
        return rf"{left} = \text{{no reliable value}}"
    value, error = with_error(found.integral.value, found.integral.error or 0, _MOST_DIGITS)
    return rf"{left} = {_number_latex(value)} \pm {_number_latex(error)}"


def about_distribution(found: IntegralFindings) -> str:
    variables = "with" if found.d == 1 else "with independent variables"
    return f"An [[expectation]], {variables} {verbatim(found.distribution)}." if found.distribution else ""


def without_pictures(found: IntegralFindings) -> str:
    if found.distribution:
        return "The [[distribution]] has no probability within these limits, so there are no points to draw."
    return (
        "Points can be spread evenly only over a finite [[box]]. Give it finite ends, or type a "
        "[[distribution]], to see the pictures."
    )


def how_found(found: IntegralFindings) -> str:
    integral = found.integral
    if integral is None:
        return verbatim(for_page(found.refusal))
    if found.ran_out_of_time:
        outcome = (
            "so fewer digits are known" if found.reliable else "which says nothing about the integral itself"
        )
        return f"Time ran out before the sums settled, {outcome}. “Copy as Python” allows longer."
    # The visitor has set no tolerance, and the equation shows the error.
    note = verbatim(for_page(_MISSED_TOLERANCE.sub("", integral.note or "")))
    if not found.reliable:
        return note or "The sums do not settle as their [[nodes]] are refined."
    method = _METHODS.get(integral.method, "numerically")
    return f"Computed in {duration(integral.cpu_seconds)}, {method}. {note}".strip()


def about_means(found: IntegralFindings) -> str:
    n, grid = len(found.means[0].values), len(found.means[1].values)
    lead = "Each picture averages $f$ over its points: [[random|monte carlo]], a [[grid]] or a [[lattice]]."
    if found.distribution:
        low, high = (typeset(format_real(end, 3)).replace("-", "−") for end in found.frame[0])
        lead += f" They are mapped to their [[quantiles]], and $x_1$ is shown from {low} to {high}."
    elif is_region(found.bounds):
        lead += " They are squeezed from a cube into the region, and count for less where they crowd."
    if not found.reliable and all(mean.estimate is not None for mean in found.means):
        advice = "raise “Points” to see if it settles"
        return f"{lead} A mean exists even where the {_subject(found)} does not: {advice}."
    if found.d == 1:
        return f"{lead} On one axis, a grid and a lattice are the same."
    if found.d == 2:
        return f"{lead} The shading grows with $f$. Even spacing usually beats chance."
    side = round(grid ** (1 / found.d))
    return (
        f"{lead} You see 2 of the {found.d:,} axes. With {n:,} points, a grid can afford only "
        f"{side} on each axis, while the lattice still has {n:,} different values on each."
    )


def about_speed(found: IntegralFindings) -> str:
    timings = {timing.d: timing for timing in found.timings or ()}
    here = timings[found.d]
    telling = timings.get(_TELLING_DIMENSION)
    if here.direct_seconds < _INSTANT_SECONDS and telling and telling.iterated and found.d < telling.d:
        return f"With $d = {here.d}$ any method is quick. {_comparison(telling)} Raise $d$ and watch."
    text = f"{_comparison(here)} {_accuracy(found, here.iterated)}".strip()
    if here.direct_seconds < _INSTANT_SECONDS and telling is None:
        return f"{text} It pays off in many dimensions: try the example “all axes”."
    return text


def _comparison(timing: GridTiming) -> str:
    time = duration(timing.direct_seconds)
    direct = f"take **{time}**" if timing.direct_is_measured else f"would take about **{time}**"
    start = f"With $d = {timing.d}$, the $10^{timing.d}$ [[nodes]] {direct} one by one."
    if timing.iterated is None:
        cause = for_page(timing.reason).partition(". ")[0]  # Its remedies concern a lattice of one's own.
        return f"{start} [[MDI-LR]] cannot help here. {verbatim(cause.removesuffix('.'))}."
    return f"{start} [[MDI-LR]] sums them axis by axis in **{duration(timing.iterated.cpu_seconds)}**."


def _accuracy(found: IntegralFindings, iterated: Result | None) -> str:
    error = None if iterated is None else found.relative_error(iterated.value)
    if error is None:
        return ""
    percent, subject = percent_text(error), _subject(found)
    if error < NEGLIGIBLE:
        return f"For this $f$, ten nodes an axis are already {percent} off the {subject}."
    return f"That sum is **{percent} off** the {subject}, the price of only ten nodes an axis."


def _subject(found: IntegralFindings) -> str:
    return "expectation" if found.distribution else "integral"


def _left_side(found: IntegralFindings) -> str:
    body, d = found.latex or "f(x)", found.d
    if found.distribution:
        cuts = _indicators(found.bounds, d)
        body = f"{_as_factor(body)} {cuts}" if cuts else body
        # Brackets that stretch would keep a long formula from breaking into lines.
        opening, closing = (r"\left[", r"\right]") if len(body) < _LONG_LATEX else (r"\Bigl[", r"\Bigr]")
        return rf"\mathrm{{E}}{opening} {body} {closing}"
    if not is_region(found.bounds):
        return rf"\int_{{{_box_latex(found.bounds, d)}}} {_as_factor(body)} \,\mathrm{{d}}x"
    signs = [rf"\int_{{{_limit_latex(low, d)}}}^{{{_limit_latex(high, d)}}}" for low, high in found.bounds]
    steps = [rf"\,\mathrm{{d}}x_{{{axis}}}" for axis in range(d, 0, -1)]
    return " ".join([*_abridged(signs), _as_factor(body), *_abridged(steps)])


def _indicators(bounds: Bounds, d: int) -> str:
    """A factor such as [0 < x₁ < 1] for each axis that has a limit."""
    for_all = len(set(bounds)) == 1 < d
    factors = []
    for axis, (low, high) in enumerate(bounds[:1] if for_all else bounds, 1):
        below = "" if low == -math.inf else rf"{_limit_latex(low, d)} \lt"
        above = "" if high == math.inf else rf"\lt {_limit_latex(high, d)}"
        if below or above:
            test = rf"\left[{below} x_{{{'i' if for_all else axis}}} {above}\right]"
            factors.append(rf"\cdot \prod_{{i=1}}^{{d}} {test}" if for_all else rf"\cdot {test}")
    return " ".join(_abridged(factors))


def _abridged(parts: list[str]) -> list[str]:
    return parts if len(parts) <= _SHOWN_AXES else [parts[0], r"\cdots", parts[-1]]


def _limit_latex(limit: float | str, d: int) -> str:
    if isinstance(limit, str):
        return formula_latex(parse(limit, d))
    return "-" * (limit < 0) + r"\infty" if math.isinf(limit) else _end_latex(limit)


def _as_factor(latex: str) -> str:
    """In brackets if it has a + or − outside all brackets, since dx would bind to the last term only."""
    depth = 0
    for place, character in enumerate(latex):
        depth += (character == "{") - (character == "}")
        depth += latex.startswith(r"\left", place) - latex.startswith(r"\right", place)
        if character in "+-" and depth == 0 and place:
            # Plain brackets let a long sum break into lines.
            return rf"\bigl( {latex} \bigr)"
    return latex


def _box_latex(bounds: Bounds, d: int) -> str:
    intervals = [_interval_latex(*pair) for pair in bounds]
    if len(set(intervals)) == 1:
        return intervals[0] if d == 1 else f"{intervals[0]}^{{{d}}}"
    return r" \times ".join(_abridged(intervals))


def _interval_latex(low: float, high: float) -> str:
    start = r"(-\infty" if math.isinf(low) else f"[{_end_latex(low)}"
    end = r"\infty)" if math.isinf(high) else f"{_end_latex(high)}]"
    return f"{start}, {end}"


def _end_latex(end: float) -> str:
    multiples_of_pi = {-2: r"-2\pi", -1: r"-\pi", 0.5: r"\pi/2", 1: r"\pi", 2: r"2\pi"}
    return multiples_of_pi.get(end / math.pi) or _number_latex(format_real(end, 6))


def _number_latex(text: str) -> str:
    mantissa, _, exponent = text.partition("e")
    if not exponent:
        return f"{{{mantissa}}}"
    mantissa = mantissa.removesuffix(".0")
    return "{" + ("" if mantissa == "1" else rf"{mantissa} \cdot ") + f"10^{{{int(exponent)}}}}}"
