"""Distributions as text, with a textbook's parameters. The text is only ever matched, never executed."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import quoted
from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.syntax.parser import parse
from mdilr_explorer.integrand.tree import has_variable


class _Family(NamedTuple):
    """Its parameters, those that must be positive, and from them SciPy's name and arguments."""

    parameters: tuple[str, ...]
    positive: tuple[str, ...]
    for_scipy: Callable[..., tuple[Any, ...]]
    defaults: tuple[float, ...] = ()


FAMILIES = {
    "normal": _Family(("mean", "sd"), ("sd",), lambda mean, sd: ("norm", mean, sd), (0, 1)),
    "uniform": _Family(("low", "high"), (), lambda low, high: ("uniform", low, high - low), (0, 1)),
    "lognormal": _Family(("mu", "sigma"), ("sigma",), lambda mu, s: ("lognorm", s, 0, math.exp(mu)), (0, 1)),
    "exponential": _Family(("rate",), ("rate",), lambda rate: ("expon", 0, 1 / rate), (1,)),
    "gamma": _Family(("shape", "rate"), ("shape", "rate"), lambda shape, rate: ("gamma", shape, 0, 1 / rate)),
    "beta": _Family(("a", "b"), ("a", "b"), lambda a, b: ("beta", a, b)),
    "t": _Family(("degrees",), ("degrees",), lambda degrees: ("t", degrees)),
}
_CALL = re.compile(r"\s*([A-Za-z_]+)\s*(?:\((.*)\))?\s*", re.DOTALL)
_CHOICES = ", ".join(f"{name}({', '.join(family.parameters)})" for name, family in FAMILIES.items())


class TypedDistribution(NamedTuple):
    """What was read, with its parameters named, and the name and the arguments of SciPy's equivalent."""

    label: str
    for_scipy: tuple[Any, ...]


def read_typed(text: str) -> list[TypedDistribution]:
    """The distributions in a text, between semicolons. This does not load SciPy.

    >>> [each.label for each in read_typed("normal; gamma(2, 1/4)")]
    ['normal(mean=0, sd=1)', 'gamma(shape=2, rate=0.25)']
    """
    return [_read_one(part) for part in text.strip().removesuffix(";").split(";")]


def _read_one(text: str) -> TypedDistribution:
    match = _CALL.fullmatch(text)
    if match is None or (name := match[1].lower()) not in FAMILIES:
        raise InputError(
            f"{quoted(text.strip())} is no distribution that can be typed. Choose from {_CHOICES}, with "
            "semicolons between those of different axes."
        )
    family, items = FAMILIES[name], (match[2] or "").split(",")
    usage = f"{name}({', '.join(family.parameters)})"
    if items == [""] and family.defaults:
        values = dict(zip(family.parameters, map(float, family.defaults), strict=True))
    else:
        named = [item.rpartition("=") for item in items]
        keys = [key.strip() or own for (key, _, _), own in zip(named, family.parameters, strict=False)]
        if len(items) != len(family.parameters) or set(keys) != set(family.parameters) or items == [""]:
            raise InputError(f"{quoted(text.strip())} does not have the parameters of {usage}.")
        values = {key: _number(value, usage) for key, (_, _, value) in zip(keys, named, strict=True)}
    for key in family.positive:
        if not values[key] > 0:
            raise InputError(f"In {usage}, {key} must be positive; got {values[key]:g}.")
    if name == "uniform" and not values["low"] < values["high"]:
        raise InputError(f"In {usage}, low must be less than high; got {quoted(text.strip())}.")
    if name == "lognormal" and abs(values["mu"]) > 700:
        raise InputError(f"In {usage}, exp(mu) must be in the range of floats; got mu = {values['mu']:g}.")
    label = f"{name}({', '.join(f'{key}={values[key]:.15g}' for key in family.parameters)})"
    return TypedDistribution(label, family.for_scipy(*(values[key] for key in family.parameters)))


def _number(text: str, usage: str) -> float:
    """A number, or a formula without variables such as 1/3 or sqrt(2)."""
    tree = parse(text.strip())
    if has_variable(tree) or not math.isfinite(value := float(evaluate_constant(tree, math.nan, {}))):  # type: ignore[arg-type]
        raise InputError(f"Each parameter of {usage} must be a finite number; got {quoted(text.strip())}.")
    return value
