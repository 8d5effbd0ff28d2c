"""The map y = |A·x + b| of a grid, typeset in plain HTML: MathJax cannot keep up with a slider."""

from collections.abc import Sequence
from fractions import Fraction

from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.lattice.grid.divisors import divisor
from mdilr_explorer.lattice.grid.tensor_grid import Grid, matrix_row
from mdilr_explorer.widgets.ui.markup import to_html

_LARGEST_WHOLE = 4
_MODULUS_IDLE = "The bars, the modulus, drop any minus sign. This $z$ makes none."
_MODULUS_FOLDS = "The bars, the modulus, drop any minus sign, which can fold points together."
_SHEAR = "The [[shear]] is linear: the same slant for every point."
_SNAP = "The [[snap]] is not linear. The braces keep a fractional part: how far a point lies above a row."


def map_html(grid: Grid) -> str:
    d = grid.lattice.d
    # None stands for the rows and columns that are left out.
    kept: list[int | None] = [*range(d)] if d <= _LARGEST_WHOLE else [0, 1, None, d - 1]
    shear = [[_entry(grid, row, column) for column in kept] for row in kept]
    snap = [["⋮" if row is None else _snap(grid) if row == d - 1 else "0"] for row in kept]
    equations = {
        "<span><i>y</i> = |<i>Ax</i> + <i>b</i>|</span>": _MODULUS_IDLE if grid.is_chain else _MODULUS_FOLDS,
        f"<span><i>A</i> =</span> {_matrix(shear)}": _SHEAR,
        f"<span><i>b</i> =</span> {_matrix(snap)}": _SNAP,
    }
    return "".join(
        f'<div><span class="mx-equation" role="math">{equation}</span><p>{to_html(words)}</p></div>'
        for equation, words in equations.items()
    )


def _entry(grid: Grid, row: int | None, column: int | None) -> str:
    if row is None or column is None:
        return "⋱" if row == column else "⋮" if row is None else "⋯"
    entries = matrix_row(grid, row)
    return _fraction(entries[column - row]) if 0 <= column - row < len(entries) else "0"


def _snap(grid: Grid) -> str:
    lattice = grid.lattice
    n, last = _integer(lattice.n, bracket=True), _integer(divisor(lattice, lattice.d - 1), bracket=True)
    return f"−{{{n}&thinsp;<i>x</i><sub>{lattice.d}</sub>&thinsp;/&thinsp;{last}}}·{last}/{n}"


def _fraction(value: Fraction) -> str:
    text = "−" * (value < 0) + _integer(abs(value.numerator))
    return text if value.denominator == 1 else f"{text}/{_integer(value.denominator, bracket=True)}"


def _integer(number: int, bracket: bool = False) -> str:
    text = format_integer(number).replace(",", "")
    if "^" in text:
        base, _, rest = text.partition("^")
        exponent, space, offset = rest.partition(" ")
        text = f"{base}<sup>{exponent}</sup>{space}{offset}"
    return f"({text})" if bracket and any(sign in text for sign in " ·≈") else text


def _matrix(rows: Sequence[Sequence[str]]) -> str:
    cells = "".join(f"<span>{cell}</span>" for row in rows for cell in row)
    return f'<span class="mx-matrix" style="grid-template-columns:repeat({len(rows[0])},auto)">{cells}</span>'
