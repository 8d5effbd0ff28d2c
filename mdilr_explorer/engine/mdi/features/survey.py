"""The features of all parts of a formula's terms, and the edges that they put on each axis.

The one-variable factors of a term are examined as their product on each axis, since one of them may magnify
what is negligible in another. So are the one-variable members of an aggregate.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.engine.mdi.structure.rewriting import names_in
from mdilr_explorer.engine.mdi.structure.splitting import Family
from mdilr_explorer.engine.mdi.structure.terms import Factor, Term
from mdilr_explorer.integrand.evaluate import evaluate_constant
from mdilr_explorer.integrand.integrand import Integrand
from mdilr_explorer.integrand.tree import Add, Call, Multiply, Node, Power, number

from .batch import FunctionBatch, batch_by_axis, batch_by_member, joined
from .boxes import Negligible
from .cuts import switches
from .mesh import Edges, edges_of
from .profile import Profile, profile_of
from .singularities import RowPlaces

ROUGH_ACROSS_AXES = "it has a kink, a jump or a ridge across several axes"
# Where the other axes are held while one is examined. Formulas seldom have a root or a kink there.
ANYWHERE = 0.61
# How many boxes a batch may have: so many, and so many more for each row.
_BOXES_OF_ONE_VARIABLE = (100_000, 400)
_BOXES_OF_SEVERAL = (20_000, 100)


class UndefinedPart(MethodError):
    """A part of the formula is undefined on a whole stretch, which the rows of `points` should lie in."""

    def __init__(self, points: np.ndarray) -> None:
        super().__init__("a part of it is undefined in some of the box")
        self.points = points


class Examined(NamedTuple):
    """Functions on the axes of the integrand. Function k reads `axes[:, k]`, and is row `rows[k]`."""

    profile: Profile
    axes: np.ndarray
    rows: np.ndarray


class TermFeatures(NamedTuple):
    """A term's one-variable factors, as one product; its `coupled` factors; and its aggregates' members."""

    factors: Examined | None
    coupled: list[Examined]
    members: dict[str, list[Examined]]

    def everything(self) -> Iterator[Examined]:
        yield from [self.factors] if self.factors else []
        yield from self.coupled
        for examined in self.members.values():
            yield from examined


@dataclass
class Surveyor:
    """Examines the terms of one integrand, and each distinct batch of functions only once.

    It covers `span` of each axis, where (0, 1) is the box. `Negligible` explains the other members.
    """

    integrand: Integrand
    tolerance: float
    pointwise: bool = False
    span: tuple[float, float] = (0, 1)
    _profiles: dict[Hashable, Profile] = field(default_factory=dict)

    def survey(self, terms: list[Term]) -> Survey:
        """Raises `MethodError` if a part is undefined, or is too rough across several axes to be resolved."""
        with np.errstate(all="ignore"):
            return Survey(self.integrand, self.span, terms, [self._features(term) for term in terms])

    def _features(self, term: Term) -> TermFeatures:
        plain = Negligible(self.tolerance, self.pointwise)
        # An outer function may magnify any value of a member, however rare.
        inner = plain if term.plain_sum else Negligible(self.tolerance, True, True)
        single, coupled = self._examine(
            [(f.family, factor_tree(f, power)) for f, power in term.factors], "prod", plain
        )
        members = {}
        for name, aggregate in term.aggregates.items():
            operator = "prod" if aggregate.operator == "prod" else "sum"
            alone, together = self._examine([(f, f.body) for f in aggregate.families], operator, inner)
            members[name] = [alone, *together] if alone else together
        return TermFeatures(single, coupled, members)

    def _examine(
        self, trees: list[tuple[Family, Node]], operator: str, negligible: Negligible
    ) -> tuple[Examined | None, list[Examined]]:
        """The trees of one variable, combined on each axis by the operator, and each tree of several."""
        single, coupled = None, []
        for family, node in trees:
            if family.width > 1:
                batch, axes, rows = batch_by_member(self.integrand, self.span, family, node)
                if _has_kink_across(batch):
                    raise MethodError(ROUGH_ACROSS_AXES)
                own = negligible._replace(pointwise=self.pointwise)
                coupled.append(self._profile(batch, axes, rows, own, _BOXES_OF_SEVERAL))
                if not coupled[-1].profile.resolved:
                    raise MethodError(ROUGH_ACROSS_AXES)
        if narrow := [(family, node) for family, node in trees if family.width == 1]:
            batch, axes, rows = batch_by_axis(self.integrand, self.span, operator, narrow)
            single = self._profile(batch, axes, rows, negligible, _BOXES_OF_ONE_VARIABLE)
        return single, coupled

    def _profile(
        self,
        batch: FunctionBatch,
        axes: np.ndarray,
        rows: np.ndarray,
        negligible: Negligible,
        boxes: tuple[int, int],
    ) -> Examined:
        if (key := (batch.key, negligible)) not in self._profiles:
            budget = (boxes[0] + boxes[1] * batch.size) / math.sqrt(batch.layers)
            self._profiles[key] = profile_of(batch, negligible, budget)
        profile = self._profiles[key]
        if len((undefined := profile.undefined).rows):
            point = self.integrand.in_box(np.float64(ANYWHERE))
            point[axes[:, (rows == undefined.rows[0]).argmax()]] = undefined.middles[:, 0]
            raise UndefinedPart(point[None])
        return Examined(profile, axes, rows)


def factor_tree(factor: Factor, power: int) -> Node:
    """A real tree that has the features of a factor raised to a power."""
    body = factor.family.body
    if factor.form == "plain":
        return body if power == 1 else Power(body, number(power))
    if factor.form == "exp":
        return Call("exp", (Multiply((number(power), body)),))
    # A phase has the size 1, and so has this tree, nearly, however many of them are multiplied.
    return Add((number(1), Multiply((number(0.5), Call("sin", (Multiply((number(abs(power)), body)),))))))


def _has_kink_across(batch: FunctionBatch) -> bool:
    """Whether samples already show a switch of several variables to pass a level, which spares the bounds."""
    (part,) = batch.parts
    shares = np.random.default_rng(0).random((len(batch.names), 64, 1))
    points = dict(
        zip(batch.names, batch.lower[:, None] + shares * (batch.upper - batch.lower)[:, None], strict=True)
    )
    for switch in switches(part.node):
        if len(names_in(switch.argument) & set(batch.names)) > 1:
            values = evaluate_constant(switch.argument, batch.d, part.indices | points)
            low, high = np.fmin.reduce(values), np.fmax.reduce(values)
            first, last = switch.levels.numbers_within(np.nextafter(low, np.inf), np.nextafter(high, -np.inf))
            if (first <= last).any():
                return True
    return False


@dataclass
class Survey:
    """The features of some terms.

    What their outer functions need is added later: `marks` are further edges, `least_order` is the number
    of Gauss nodes that each piece needs, and 1/`sharpness` is the width of the narrowest layer at a mark.
    """

    integrand: Integrand
    span: tuple[float, float]
    terms: list[Term]
    features: list[TermFeatures]
    marks: list[Edges] = field(default_factory=list)
    least_order: float = 0.0
    sharpness: float = 0.0
    # Whether a pole of an outer function holds a part of the integral at the very end of its range.
    tip_matters: bool = False
    _placed: dict[tuple[Profile, int], tuple[list[np.ndarray], np.ndarray]] = field(default_factory=dict)

    @property
    def examined(self) -> list[Examined]:
        """Each distinct batch on each of its distinct sets of axes."""
        every = (each for features in self.features for each in features.everything())
        return list({(e.profile, e.axes.tobytes(), e.rows.tobytes()): e for e in every}.values())

    @property
    def resolved(self) -> bool:
        """Whether every batch could be halved as far as it needed."""
        return all(each.profile.resolved for each in self.examined)

    def placed_cuts(self, profile: Profile, bits: int) -> tuple[list[np.ndarray], np.ndarray]:
        """`Profile.placed_cuts`, computed once."""
        if (profile, bits) not in self._placed:
            self._placed[profile, bits] = profile.placed_cuts(bits)
        return self._placed[profile, bits]

    def edges(self, bits: int = 0) -> Edges:
        """The distinct edges on all axes, their ends included. With `bits`, mpmath corrects the cuts."""
        every = np.arange(self.integrand.d)
        found = [Edges.fixed(RowPlaces(every, self.integrand.in_box(np.float64(end)))) for end in self.span]
        for profile, axes, rows in self.examined:
            if len(profile.boxes.rows) > profile.batch.size or profile.cuts or profile.boxes.contact.any():
                offsets = self.placed_cuts(profile, bits)[0]
                found += [edges_of(profile, k, offsets).on_axes(own, rows) for k, own in enumerate(axes)]
        return joined(found + self.marks).distinct()
