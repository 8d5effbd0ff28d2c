"""Checks the answers to the notebooks' exercises. Keep this file beside them.

To add an exercise, write a function that takes the answer, calls `need` for each thing that must hold, and
returns a remark for the student who got it right.
"""

import math
import re
from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

import mdilr_explorer as mx

Judge = Callable[..., str]
JUDGES: dict[str, Judge] = {}


class NotYet(Exception):
    """A wrong answer. The message is a hint."""


def check(number: str, *answers: Any) -> bool:
    """Say whether an answer is right, and return that. A wrong or missing one never stops the notebook."""
    if any(answer is ... for answer in answers):
        print(f"○ Exercise {number} is waiting. Replace ... with your answer, and run the cell again.")
        return False
    try:
        print(f"✓ Right. {JUDGES[number](*answers)}")
    except (NotYet, mx.InputError) as hint:
        print(f"✗ Not yet. {hint}")
        return False
    return True


def exercise(number: str) -> Callable[[Judge], Judge]:
    return lambda judge: JUDGES.setdefault(number, judge)


def need(condition: Any, hint: str) -> None:
    if not condition:
        raise NotYet(hint)


def real(answer: Any) -> float:
    answer = answer.value if isinstance(answer, mx.Result) else answer
    is_number: bool = isinstance(answer, Real)
    need(is_number and abs(answer) < 1e300, "Give a number, without quotes.")
    return float(answer)


def whole(answer: Any) -> int:
    nearest = round(real(answer))  # A root such as 1e10 ** (1 / 5) is off in its last digit.
    need(near(answer, nearest, 1e-12), "Only whole numbers will do here.")
    return nearest


def several(answer: Any, count: int) -> list[Any]:
    answer = answer.squeeze().tolist() if isinstance(answer, np.ndarray) else answer
    need(isinstance(answer, list | tuple) and len(answer) == count, f"Give {count} numbers, in brackets.")
    return list(answer)


def near(answer: Any, truth: float, tolerance: float = 1e-6) -> bool:
    return math.isclose(real(answer), truth, rel_tol=tolerance)


def need_value(answer: Any, truth: float, hint: str) -> None:
    rounded = " If you rounded it, keep six digits or more." if near(answer, truth, 0.01) else ""
    need(near(answer, truth, 5e-6), hint + rounded)


def on_grid(formula: str, a: int, d: int) -> mx.Result:
    return mx.integrate(formula, mx.korobov(a**d, a, d), rule="improved")


@exercise("1.1")
def a_point(answer: Any) -> str:
    point, truth = [real(x) for x in several(answer, 3)], mx.Lattice(20, (1, 3, 9)).points()[7]
    need(max(point) < 1, "Every coordinate is below 1: divide by n, and keep the fractional part.")
    need(np.allclose(point, truth), "Multiply z by 7, take the remainders modulo 20, and divide by 20.")
    return "Each point costs one multiplication and one remainder an axis."


@exercise("1.2")
def a_dual_vector(answer: Any) -> str:
    h1, h2 = map(whole, several(answer, 2))
    need(h1 or h2, "h = 0 is the constant 1, which the rule gets right. Find another.")
    need((h1 + 55 * h2) % 89 == 0, f"h·z = {h1 + 55 * h2}, which is not a multiple of 89.")
    need(max(abs(h1), abs(h2)) <= 10, "That wave fools the rule, but there is one with smaller components.")
    return "The rule gives 1 for this wave, and the integral is 0."


@exercise("1.3")
def the_best_a(answer: Any) -> str:
    merit, least = mx.p_alpha(mx.korobov(144, whole(answer), 2)), mx.p_alpha(mx.best_korobov(144, 2))
    need(near(merit, least), f"Its P2 is {merit:.5f}, and {least:.5f} can be had. Try each a in a loop.")
    return f"P2 = {merit:.5f}. In two dimensions, Fibonacci numbers make excellent lattices."


@exercise("1.4")
def an_error_bar(result: Any) -> str:
    need(isinstance(result, mx.Result), "Give the whole result of mx.integrate.")
    need(result.exact == mx.catalogue["gaussian"].integral(5), 'Integrate "gaussian" in d = 5.')
    need(result.error_kind == "standard error", "A standard error needs shifts: add shifts=8, seed=0.")
    need(result.nodes <= 20_000, f"That took {result.nodes:,} values of f: n for each shift.")
    hint = f"The standard error is {result.error:.1e}. Use a searched lattice, the tent, and a large n."
    need(result.error < 1e-6, hint)
    true_error = abs(result.value - result.exact)
    return f"The standard error is {result.error:.1e}, and the true error is {true_error:.1e}."


@exercise("2.1")
def a_shape(shape: Any, ghost_count: Any) -> str:
    grid, shape = mx.korobov(200, 3, 4).grid(), tuple(map(whole, several(shape, 4)))
    need(shape[:-1] == grid.shape[:-1], "Every axis but the last has a nodes.")
    need(shape == grid.shape, "The last axis has n/a^(d−1) nodes, rounded up.")
    need(
        whole(ghost_count) == grid.ghost_count,
        "The shape is right. The ghosts are its nodes less the points.",
    )
    return f"{grid.size} nodes hold 200 points."


@exercise("2.2")
def no_ghosts(answer: Any) -> str:
    n = whole(answer)
    need(n > 1000, "Look above 1000.")
    ghosts = mx.korobov(n, 6, 3).grid().ghost_count
    need(ghosts == 0, f"The ghost count there is {ghosts}. How many lines share the points?")
    need(n - 36 <= 1000, "That leaves no ghost, but a smaller n does too.")
    return "There is no ghost exactly when a^(d−1) divides n."


@exercise("2.3")
def the_improved_rule(answer: Any) -> str:
    truth = mx.integrate("sqrt(1 - x1*x2^2)", mx.korobov(81, 7, 2), rule="improved").value
    need_value(answer, truth, "Take the mean over all pairs of 7 centres for x1 and 12 for x2.")
    return "The improved rule is the midpoint rule, and its nodes stay inside the cube."


@exercise("2.4")
def a_chain(answer: Any) -> str:
    grid = mx.Lattice(100, map(whole, several(answer, 3))).grid()
    need(grid.is_chain, "Start with 1, and let each component divide the next.")
    need(grid.shape == (2, 5, 10), f"Its shape is {grid.shape}. Look at the ratios of the components.")
    return "Unlike a Korobov vector, a chain can give each axis its own length."


@exercise("3.1")
def a_product(answer: Any) -> str:
    truth = on_grid("prod(1 + x[i]^2/i)", 8, 50).value
    need_value(answer, truth, "For each i from 1 to 50, average 1 + nodes**2/i. Then multiply the means.")
    return "That took 400 values of a factor, and not 8^50 values of f."


@exercise("3.2")
def a_share(answer: Any) -> str:
    truth = on_grid("(sum(x[i]) > 12)", 8, 20).value
    need_value(answer, truth, "Add up the shares of the sums above 12, without 12 itself.")
    return "The histogram is exact, so a jump does no harm."


@exercise("3.3")
def no_structure(answer: Any) -> str:
    hints = {
        "A": "A cosine of a sum is the real part of a product of complex factors.",
        "B": "The mean of a sum is the sum of the means. How many variables has each term?",
        "D": "That is a function of one sum, so a histogram will do.",
    }
    letter = answer.strip().upper() if isinstance(answer, str) else ""
    need(letter == "C", hints.get(letter, 'Give one of "A", "B", "C" and "D", in quotes.'))
    return "Coupled pairs are harmless in a sum, but in a product they tie all the axes together."


@exercise("3.4")
def the_fewest_iterations(answer: Any) -> str:
    count = mx.korobov(10**10, whole(answer), 5).grid().iterations
    least = min(mx.korobov(10**10, a, 5).grid().iterations for a in range(1, 1000))
    need(count == least, f"That takes {count:,} iterations, and {least} will do.")
    return f"{count} iterations stand for 10^10 nodes."


@exercise("4.1")
def the_printed_error(answer: Any) -> str:
    error = mx.integrate("exp_product", mx.korobov(whole(answer), 31, 2), rule="improved").relative_error
    need(near(error, 1.269e-4, 1e-3), f"That gives {error:.3e}. Which grid gave the first row's error?")
    return f"The 31 × 31 grid gives {error:.3e}."


@exercise("4.2")
def enough_nodes(answer: Any) -> str:
    a = whole(answer)
    need(2 <= a <= 1000, "Look between 2 and 1000.")
    error, before = (on_grid("alternating", each, 1000).relative_error for each in (a, a - 1))
    need(error < 0.01, f"The error is still {error:.2%}. It falls about as 1/a².")
    need(before >= 0.01, f"The error is {error:.2%}, but a smaller a will do.")
    return f"The error is {error:.2%}."


@exercise("4.3")
def the_price_of_speed(answer: Any) -> str:
    lattices = mx.korobov(1021, 4, 5), mx.best_korobov(1021, 5, weights="1/i^2")
    poor, good = (mx.integrate("periodic", lattice).error for lattice in lattices)
    need(near(answer, poor / good, 0.05), 'Divide the .error of mx.integrate("periodic", …) on the two.')
    return f"The errors are {poor:.1e} and {good:.1e}."


@exercise("5.1")
def a_formula(answer: Any) -> str:
    need(isinstance(answer, str), "Give the formula as text, in quotes.")
    for d in (7, 3):
        lattice = mx.korobov(101, 12, d)
        truth = np.exp(-(np.diff(lattice.points()) ** 2).sum(axis=1)).mean()
        hint = f"It can be read, but at d = {d} it is another function. Check the sign, square and range."
        need(near(mx.integrate(answer, lattice).value, truth), hint)
    return "Each variable meets only its neighbours, so try it in mx.quad with d = 500."


@exercise("5.2")
def a_box(answer: Any) -> str:
    truth = (math.sqrt(math.pi) / 2 * (math.erf(1) + math.erf(2))) ** 20
    need_value(answer, truth, "Give mx.quad the formula, d=20 and bounds=(-1, 2).")
    return "The value includes the volume of the box."


@exercise("5.3")
def a_figure(answer: Any) -> str:
    need(isinstance(answer, str | Path), 'Give the name of the file, such as "my-errors.pdf".')
    try:
        page = re.search(rb"/MediaBox \[ *0 0 ([\d.]+)", Path(answer).read_bytes())
    except OSError:
        raise NotYet(f"There is no file {answer} to read. Call .save on the figure first.") from None
    if page is None:
        raise NotYet("That is not a PDF. End the name in .pdf when you save it.")
    width = float(page[1]) / 72 * 2.54
    need(near(width, 8.5, 0.005), f'Its page is {width:.1f} cm wide. Give mx.draw a width, such as "12cm".')
    return "The page is 8.5 cm wide. Include it unscaled."


@exercise("6.1")
def a_rank(answer: Any) -> str:
    need(whole(answer) == 5, "Sort parts.total_order with np.argsort, and remember that j counts from 1.")
    return "In the middle of the rod, the even terms nearly cancel."


@exercise("6.2")
def a_sample_size(answer: Any) -> str:
    need(near(answer, 3.46e12, 0.02), "Solve √(V/n) = 10⁻⁸ for n, with V from parts.variance.")
    return "That is over ten million times the points that the lattice took."


@exercise("6.3")
def a_mean_dimension(answer: Any) -> str:
    need(near(answer, 10, 1e-3), "Give mx.anova the formula and d, and read its mean_dimension.")
    return "A quarter of the variables act together, however large d is."
