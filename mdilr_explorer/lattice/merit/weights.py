"""Weights γ_u: how much each set u of coordinates counts in a figure of merit."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core.errors import FormulaError, InputError
from mdilr_explorer.core.integers import parse_integer, quoted
from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.limits import MAX_DIMENSION
from mdilr_explorer.core.reals import mp

Numbers: TypeAlias = float | str | Iterable[float] | Callable[[int], float]

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"


@isolated
@dataclass(frozen=True)
class Weights:
    """The weights γ_u that say how much each set u of axes counts in a figure of merit.

    They have the product and order-dependent (POD) form γ_u = Γ_|u| · Π_(i∈u) γ_i.

    Parameters
    ----------
    product : float, sequence of float, str or callable, default 1.0
        γ_i for the axes i = 1, 2, …: one number for all, a sequence of at least d numbers, a formula in
        i and d such as "1/i^2", or a function of i. No weight may be negative.
    order : float, sequence of float, str or callable, optional
        Γ_i for the sets of i = 1, 2, … axes, in the same forms; 1 by default. Past the end of a sequence,
        sets have the weight 0.
    max_order : int, optional
        Sets of more axes than this have the weight 0. With `order`, set it at large d: the work grows
        with the number of orders.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> import math
    >>> product = mx.Weights("1/i^2")
    >>> order_dependent = mx.Weights(order=[1, 0.5, 0.1])
    >>> finite_order = mx.Weights(0.7, max_order=2)
    >>> pod = mx.Weights("1/i^3", order=math.factorial)

    With single axes alone, P_2 is d·π²/(3n²):

    >>> merit = mx.p_alpha(mx.korobov(101, 40, 3), weights=mx.Weights(max_order=1))
    >>> math.isclose(merit, math.pi**2 / 101**2)
    True
    """

    product: Numbers = 1.0
    _: KW_ONLY
    order: Numbers | None = None
    max_order: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "product", _checked(self.product, "weights"))
        if self.order is not None:
            object.__setattr__(self, "order", _checked(self.order, "order weights"))
        if self.max_order is not None:
            object.__setattr__(self, "max_order", parse_integer(self.max_order, "max_order", least=1))


WeightsLike: TypeAlias = Weights | Numbers


def as_weights(weights: WeightsLike) -> Weights:
    return weights if isinstance(weights, Weights) else Weights(weights)


def check_typed_weights(text: str) -> None:
    """Refuse text that fails already for the first axis."""
    log_product_weights(Weights(text), 1)


def log_product_weights(weights: Weights, d: int) -> NDArray[np.float64]:
    """log γ_1 … log γ_d. Logarithms keep such weights as 200! in range."""
    if isinstance(weights.product, tuple) and len(weights.product) < d:
        raise InputError(
            f"There are {len(weights.product):,} weights for {d:,} dimensions. "
            "Give one a dimension, one number for all, or a formula such as 1/i^2."
        )
    return _logarithms(weights.product, d, d, "weights")


def log_order_weights(weights: Weights, d: int) -> NDArray[np.float64] | None:
    """log Γ_1 … up to the highest order that counts; None for product weights."""
    count = min(d, weights.max_order or d)
    if weights.order is None:
        return None if count == d else np.zeros(count)
    logs = _logarithms(weights.order, count, d, "order weights")
    return logs[: max(np.flatnonzero(np.isfinite(logs)), default=0) + 1]


def _checked(given: Any, name: str) -> Any:
    """A number, a tuple, a formula's text or a function."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, str):
        given = _listed(given, name)
    if isinstance(given, str):
        _formula(given, None, name)
        return given
    if callable(given):
        return given
    if isinstance(given, Iterable) and not isinstance(given, Mapping | Set | bytes):
        values = tuple(value for _, value in zip(range(MAX_DIMENSION), given, strict=False))
        if not values:
            raise InputError(f"The {name} are empty. Give a number, a list, or a formula such as 1/i^2.")
        _logarithms(values, len(values), len(values), name)
        return values
    _logarithm(given, name, None)
    return given


def _listed(text: str, name: str) -> float | list[float] | str:
    """Typed text as a number or a list of numbers, if it is one."""
    body = text.strip()
    if re.fullmatch(r"0,\d+", body):
        raise InputError(f"The {name} {quoted(body)} are ambiguous. Write a decimal point, as in 0.5.")
    parts = [part for part in re.split(r"[,;\s]+", body.strip("[]()")) if part]
    if not all(re.fullmatch(_NUMBER, part) for part in parts):
        return body
    # In "1 -0.5" the space may stand in a difference.
    if len(parts) > 1 and not re.search("[,;]", body) and any(part[0] in "+-" for part in parts):
        return body
    return float(parts[0]) if len(parts) == 1 and "[" not in body else [float(part) for part in parts]


def _formula(text: str, d: int | None, name: str) -> Any:
    """The formula as a sum over the axes, which binds its index i."""
    from mdilr_explorer.integrand.syntax.parser import parse
    from mdilr_explorer.integrand.tree import Constant, Reduce, has_variable

    remedy = "Give a number, a list of numbers, or a formula in i such as 1/i^2."
    letters = set(re.findall(r"(?<![a-z])[ijk](?![a-z])", text.lower()))
    index = "j" if letters == {"j"} else "i"  # The literature mostly writes γ_j.
    try:
        tree = parse(f"sum({text}, {index}=1..d)", d)
    except FormulaError as error:
        raise FormulaError(f"The {name} {quoted(text)} cannot be read. {remedy}") from error
    if not isinstance(tree, Reduce) or tree.last != Constant("d") or has_variable(tree):
        raise FormulaError(f"The {name} {quoted(text)} may depend only on i and d. {remedy}")
    return tree


def _logarithms(given: Any, count: int, d: int, name: str) -> NDArray[np.float64]:
    values: Sequence[Any]
    if isinstance(given, str):
        values = _formula_values(_formula(given, d, name), count, d)
    elif callable(given):
        values = [_called(given, i, name) for i in range(1, count + 1)]
    elif isinstance(given, tuple):
        values = given[:count]
    else:
        return np.full(count, _logarithm(given, name, None))
    return np.array([_logarithm(value, name, i) for i, value in enumerate(values, start=1)])


def _formula_values(tree: Any, count: int, d: int) -> list[Any]:
    """Floats, or mpmath numbers where floats cannot hold a step, as for the factorials of POD weights."""
    from mdilr_explorer.integrand.evaluate import evaluate_constant
    from mdilr_explorer.integrand.precise import evaluate_precisely

    axes = np.arange(1.0, count + 1)
    floats = np.broadcast_to(evaluate_constant(tree.body, d, {tree.index: axes}), count)
    values: list[Any] = floats.tolist()
    if np.isfinite(floats).all():
        return values
    lost = np.flatnonzero(~np.isfinite(floats) | (floats == 0))  # A denominator that overflows gives 0.
    scaled = evaluate_precisely(tree.body, d, {tree.index: axes[lost]}, {}, bits=80)
    for place, mantissa, exponent in zip(lost, scaled.mantissa, scaled.exponent, strict=True):
        if mantissa > 0:
            values[place] = mp.ldexp(mantissa, int(exponent))
    return values


def _called(function: Callable[[int], float], i: int, name: str) -> float:
    try:
        return function(i)
    except OverflowError:
        raise InputError(
            f"The function for the {name} overflows at i = {i:,}. Give a formula, such as "
            '"gamma(i+1)^(4/3)", which has no such limit, or return an mpmath number.'
        ) from None


def _logarithm(value: Any, name: str, i: int | None) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and 0 <= value < math.inf):
        place = "" if i is None else f" at i = {i:,}"
        raise InputError(
            f"The {name} must be finite numbers that are not negative, such as 0.7 or 1/i^2; "
            f"got {quoted(value)}{place}."
        )
    if not value:
        return -math.inf
    return float(mp.log(value)) if hasattr(value, "_mpf_") else math.log(value)
