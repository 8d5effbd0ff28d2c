"""The headline of The paper, in markup. What it says of our results is computed from them."""

from collections import Counter

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.studies.paper.reproduction import Comparison, Reproduction, series_of
from mdilr_explorer.studies.sweeps.fits import fit_logarithms

from .words import duration, number_text, time_comparison

#: What each test asks, which is the headline until it has run.
QUESTIONS = {
    1: "Do our errors, the lines, meet the paper's, the squares, in two dimensions?",
    2: "Do our errors, the lines, meet the paper's, the squares, in three dimensions?",
    3: "As $d$ grows, the paper's [[direct sums]] take days while [[MDI-LR]] takes seconds.",
    4: "The paper takes [[MDI-LR]] to $d$ = 1000, with $a$ fixed.",
    5: "With $n$ fixed, which $a$ is best? The tab “Iterations” times the paper's own method.",
    6: "How does the [[error|relative error]] fall with $N$, the number of nodes on each axis?",
    7: "The time of the paper's [[symbolic]] sums, dashed, grows about like $d^3$.",
}


def headline(rerun: Reproduction) -> str:
    (test,) = rerun.tests
    done = [row for row in rerun if row.value is not None]
    if not done:
        return QUESTIONS[test]
    finding = {3: _longest_time, 4: _largest_error, 5: _best_a, 6: _rates, 7: _longest_time}.get(test, _speed)
    return " ".join(filter(None, [QUESTIONS[test], _agreement(done), finding(Reproduction(tuple(done)))]))


def _agreement(rows: list[Comparison]) -> str:
    counts = Counter(row.status for row in rows if row.paper_error is not None)
    if not counts:
        return ""
    other, missed = counts["other parameters"], counts["differs"]
    text = f"We get {counts.total() - missed} of the {counts.total()} printed errors that we ran"
    text += f", {other} of them only with another $n$ or $a$" * bool(other)
    return f"{text}."


def _speed(done: Reproduction) -> str:
    direct = {(row.integrand, row.n, row.d): row for row in done if row.curve == "Imp-LR"}
    both = [row for row in done if row.curve == "MDI-LR" and (row.integrand, row.n, row.d) in direct]
    if not both:
        return ""
    row = max(both, key=lambda row: row.n)
    times = time_comparison(row.cpu_seconds, direct[row.integrand, row.n, row.d].cpu_seconds, False)
    return f"For {format_integer(row.n)} nodes here, {times}."


def _largest_error(done: Reproduction) -> str:
    row = max(done, key=lambda row: row.error or 0)
    return f"Speed is not accuracy: at $d$ = {row.d} the [[relative error]] reaches {number_text(row.error)}."


def _best_a(done: Reproduction) -> str:
    series = series_of(done, 5).values()
    best = Counter(min(rows, key=lambda row: row.error or 0).a for rows in series)
    a, count = best.most_common(1)[0]
    return f"Our [[relative error]] is least at $a$ = {a} on {count} of the {len(series)} curves."


def _rates(done: Reproduction) -> str:
    laws = (fit_logarithms([(row.a, row.error) for row in rows]) for rows in series_of(done, 6).values())
    slopes = sorted({round(law.exponent, 1) for law in laws if law})
    powers = dict.fromkeys(f"$N^({slope:g})$".replace("-", "−") for slope in slopes[-1:] + slopes[:1])
    return f"Our errors go like {' to '.join(powers)}." if slopes else ""


def _longest_time(done: Reproduction) -> str:
    times = [row.cpu_seconds or 0.0 for row in done if row.curve == "MDI-LR"]
    return (
        f"Our MDI-LR carries numbers in place of formulas, and takes at most {duration(max(times))}."
        if times
        else ""
    )
