"""Integrands with known integrals over the unit cube. Each is a plain formula: no method knows its name."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from html import escape

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import checked_dimension
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.reals import Real

from .integrals import integral


@isolated
@dataclass(frozen=True, repr=False)
class CatalogueEntry:
    """An integrand whose integral over the unit cube is known. Take one from `catalogue`.

    Pass it, or just its name, wherever a formula is expected. The result then shows the true error.

    Attributes
    ----------
    name : str
        Its key in `catalogue`.
    title : str
        Its name in words, for menus and figures.
    formula : str
        The integrand, in the formula language.
    note : str
        Where it comes from, or what makes it hard.
    dimension : int or None
        The number of variables that the formula is written for, or None if it suits any.

    Examples
    --------
    >>> entry = mx.catalogue["exp_sum"]
    >>> entry.title, entry.formula
    ('Exponential of a sum', 'exp(sum(x[i]))/(e-1)^d')
    """

    name: str
    title: str
    formula: str
    note: str
    dimension: int | None = None

    def integral(self, d: int) -> Real:
        """The integral over the unit cube [0, 1]^d, to a relative error of 1e-14.

        Parameters
        ----------
        d : int
            The dimension, from 1 (or from `dimension`, if the entry has one) to 100,000.

        Returns
        -------
        float or mpmath.mpf
            An `mpmath.mpf` only if the value is outside the range of floats.

        Raises
        ------
        InputError
            If d is not a whole number in that range.

        Examples
        --------
        >>> round(mx.catalogue["corner_peak"].integral(3), 12)  # 1/4!
        0.041666666667
        """
        if (d := checked_dimension(d)) < (self.dimension or 1):
            raise InputError(f"{self.name} has {self.dimension} variables and d = {d}. Raise d.")
        return integral(self.name, d)

    def __repr__(self) -> str:
        return f"{self.name}: {self.formula}"


class UnknownEntryError(InputError, KeyError):
    """A `KeyError` too, so that `in` and `get` work as on any mapping."""

    __str__ = InputError.__str__


class Catalogue(Mapping[str, CatalogueEntry]):
    """The type of `catalogue`: a read-only mapping from names to integrands with known integrals.

    Each value is a `CatalogueEntry`. Printing the catalogue lists all the names with their formulas.

    Examples
    --------
    >>> "gaussian" in mx.catalogue
    True
    >>> mx.catalogue["gaussian"]
    gaussian: exp(-sum(x[i]^2)/2)/sqrt(2*pi)
    >>> [name for name in mx.catalogue if name.startswith("exp")]
    ['exp_product', 'exp_sum']
    """

    def __init__(self, *entries: CatalogueEntry) -> None:
        self._entries = {entry.name: entry for entry in entries}

    def __getitem__(self, name: str) -> CatalogueEntry:
        if not isinstance(name, str) or name not in self._entries:
            raise UnknownEntryError(f"The catalogue has no {name!r:.40}. Choose from {', '.join(self)}.")
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        width = max(map(len, self))
        return "\n".join(f"{name:<{width}}  {entry.formula}" for name, entry in self.items())

    def _repr_html_(self) -> str:
        cell = '<td style="text-align:left">{}</td>'.format
        rows = (
            cell(name) + cell(f"<code>{escape(entry.formula)}</code>") + cell(escape(entry.note))
            for name, entry in self.items()
        )
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


# The Genz coefficients fall as 1/i, so those integrands neither flatten nor blow up as d grows.
catalogue = Catalogue(
    CatalogueEntry(
        "exp_product", "Exponential of a product", "x2*exp(x1*x2)/(e-2)", "The paper's Test 1.", 2
    ),
    CatalogueEntry(
        "exp_sum", "Exponential of a sum", "exp(sum(x[i]))/(e-1)^d", "The paper's Test 2, at d = 3."
    ),
    CatalogueEntry("sin_squares", "Sine of squares", "sin(2*pi+sum(x[i]^2))", "The paper's Tests 1 and 2."),
    CatalogueEntry(
        "gaussian", "Gaussian", "exp(-sum(x[i]^2)/2)/sqrt(2*pi)", "The paper's Tests 3 and 5 to 7."
    ),
    CatalogueEntry(
        "alternating", "Alternating exponential", "exp(sum((-1)^(i+1)*x[i]))", "The paper's Tests 4 and 7."
    ),
    CatalogueEntry(
        "product_peak", "Product peak", "prod(1/(0.9^2+(x[i]-0.6)^2))", "The paper's Tests 4 to 7."
    ),
    CatalogueEntry("cosine", "Cosine of a sum", "cos(2*pi+2*sum(x[i]))", "The paper's Tests 5 to 7."),
    CatalogueEntry(
        "alternating_squares", "Alternating squares", "exp(sum((-1)^(i+1)*x[i]^2))", "The paper's Test 7."
    ),
    CatalogueEntry(
        "corner_peak",
        "Corner peak",
        "(1+sum(x[i]))^(-(d+1))",
        "The paper's Test 7. Its integral, 1/(d+1)!, is below the range of floats from d = 170.",
    ),
    CatalogueEntry(
        "genz_oscillatory",
        "Genz: oscillatory",
        "cos(1+sum(4*(x[i]-0.5)/i))",
        "A plane wave: the real part of a product of complex factors.",
    ),
    CatalogueEntry(
        "genz_product_peak",
        "Genz: product peak",
        "prod(1/(1+(5*(x[i]-0.4)/i)^2))",
        "A peak inside the cube, scaled to height 1.",
    ),
    CatalogueEntry(
        "genz_corner_peak",
        "Genz: corner peak",
        "(1+sum(4*x[i]/(i*d)))^(-(d+1))",
        "A function of a sum whose terms share no common step.",
    ),
    CatalogueEntry(
        "genz_gaussian",
        "Genz: Gaussian",
        "exp(-sum((3*(x[i]-0.4)/i)^2))",
        "A bell that is narrow along the first axes and wide along the last.",
    ),
    CatalogueEntry(
        "genz_continuous", "Genz: continuous", "exp(-sum(4*abs(x[i]-0.4)/i))", "A kink on every axis."
    ),
    CatalogueEntry(
        "genz_discontinuous",
        "Genz: discontinuous",
        "prod((x[i]<i/3), i=1..min(2, d))*exp(sum(x[i]/i))",
        "A jump on each of the first two axes.",
    ),
    CatalogueEntry(
        "sobol_g",
        "Sobol's g",
        "prod((abs(4*x[i]-2)+i)/(1+i))",
        "A kink on every axis, and each axis matters less than the one before.",
    ),
    CatalogueEntry(
        "keister",
        "Keister",
        "pi^(d/2)*cos(sqrt(sum(norminv(x[i])^2)/2))",
        "A Gaussian integral mapped to the cube. It is undefined at the origin, so shift a lattice.",
    ),
    CatalogueEntry(
        "chain",
        "Chain of neighbours",
        "exp(sum(x[i]*x[i+1], i=1..d-1))",
        "Each variable is coupled to the next, so a table over one axis is carried along.",
    ),
    CatalogueEntry(
        "periodic",
        "Periodic",
        "prod(1+(30*x[i]^2*(1-x[i])^2-1)/i^2)",
        "It joins smoothly across opposite faces, so a good lattice beats a grid and Monte Carlo.",
    ),
    CatalogueEntry(
        "unstructured",
        "No structure",
        "exp(-4*sum(sum(abs(x[i]-x[j]), j=1..i))/d^1.5)",
        "Every pair of variables is coupled, so dimension iteration cannot help.",
    ),
)


def find_entry(text: str) -> CatalogueEntry | None:
    """The entry with this name, or with this very formula."""
    text = text.strip()
    if text.lower() in catalogue:
        return catalogue[text.lower()]
    compact = text.replace(" ", "")
    return next((entry for entry in catalogue.values() if entry.formula.replace(" ", "") == compact), None)
