"""A sweep's errors as a LaTeX table, which needs no package."""

from mdilr_explorer.core.reals import Real, mp

from .curves import Point, Sweep, error_bound, error_name, is_relative, on_scale, points_of, telling_fit
from .tasks import curve_named

_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$", "|": "$|$"}
)


def latex_table(sweep: Sweep) -> str:
    """A row for each lattice, and a last one of fitted slopes. The caption is a comment above it."""
    places, relative = sorted(set(sweep[sweep.against])), is_relative(sweep)
    columns = [[f"${sweep.against}$", *map(_integer, places), "slope"]]
    for curve in sweep.curves:
        rows = {getattr(row, sweep.against): row for row in points_of(sweep, curve) if row.error is not None}
        if not rows:
            continue
        if curve_named(curve).is_comparison and any(row.nodes != row.n for row in rows.values()):
            columns.append(["nodes", *(_integer(rows[x].nodes) if x in rows else "" for x in places), ""])
        law = telling_fit(sweep, curve, "error")
        errors = (_error(rows[x], relative) if x in rows else "--" for x in places)
        name = " ".join(curve.split()).translate(_ESCAPES)
        columns.append([name, *errors, f"${law.exponent:.2f}$" if law else "--"])
    head, *body, slopes = (" & ".join(cells) + r" \\" for cells in zip(*columns, strict=True))
    caption = [f"The {error_name(sweep)} for {sweep._subject}.", *sweep.notes]
    comments = [f"% {' '.join(sentence.split())}" for sentence in caption]
    lines = [r"\hline", head, r"\hline", *body, r"\hline", slopes, r"\hline"]
    return "\n".join([*comments, rf"\begin{{tabular}}{{{'r' * len(columns)}}}", *lines, r"\end{tabular}", ""])


def _integer(number: int | None) -> str:
    return "" if number is None else f"${number}$" if number < 10**15 else rf"$\approx {_scientific(number)}$"


def _error(row: Point, relative: bool) -> str:
    bound = error_bound(row)
    return f"${'<' if bound else ''}{_scientific(on_scale(row, bound or row.error, relative))}$"


def _scientific(number: Real) -> str:
    if not number:
        return "0"
    text = mp.nstr(mp.mpf(number), 3, min_fixed=1, max_fixed=0, strip_zeros=False)
    mantissa, _, exponent = text.partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent or 0)}}}"
