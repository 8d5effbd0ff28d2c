"""The integral of the outer function g against the distribution of the sum S.

A computed density is accurate only relative to its peak, but the integral may come from far out in a tail: a
ball fills 1e-70 of a cube of 100 dimensions. So the weights are multiplied by exp(tilt·S), and g is divided
by it, with a tilt that moves the peak to where the integral lies. One tilt serves a *window* of values of S.
If what lies beside the window may matter, it gets windows and tilts of its own.
"""

from __future__ import annotations

import math
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from mdilr_explorer.core.errors import MethodError
from mdilr_explorer.core.reals import Real, mp
from mdilr_explorer.engine.mdi.rules.nodes import gauss_rule
from mdilr_explorer.engine.mdi.scaled import EPSILON
from mdilr_explorer.engine.quad.estimates import ErrorParts
from mdilr_explorer.engine.quad.panels import Panels, RelativeTest, subdivided

from .distributions import Distribution, Resolution
from .fourier import FourierDistribution, fourier_distribution
from .grouping import OuterFunctionOfSum, convolved
from .parts import Blocks, Lines

_MOST_WINDOWS = 40
_MOST_TILTS = 80
# A window reaches this many standard deviations from the peak.
_WINDOW = 4.0
# The share of the tilted mass that may be misplaced in the tails, and the relative error allowed from that.
_TAIL_NOISE, _TAIL_TOLERANCE = 1e-15, 2e-12
# Kinks of g are sought no further out than this. Beyond it the range stems from a map of an infinite axis.
_FARTHEST = 1e12

_BANDS = 13
# Values of the sum that differ by less than this share are one, as rounding leaves them.
_SAME_PLACE = 1e-15
# Bands beside a singular end that shrink by less than this may not add up.
_LEAST_DECAY = 0.9995

_Span = tuple[float, float]


class _Integral(NamedTuple):
    """An integral over some values of S, the error that a second pass might not show, and that of |g|."""

    value: Real = 0.0
    parts: ErrorParts = ErrorParts()
    size: Real = 0.0

    def plus(self, other: _Integral) -> _Integral:
        return _Integral(self.value + other.value, self.parts + other.parts, self.size + other.size)


class _Tilted(NamedTuple):
    """The sum under a tilt. `log_mass` is the logarithm of its mass, and `error` the unresolved share."""

    tilt: float
    mean: float
    deviation: float
    log_mass: float
    error: float


class Expectation:
    """∫ Π w_k · g(Σ φ_k) over the box of the parts, at one resolution."""

    def __init__(
        self, parts: list[Lines | Blocks], outer: OuterFunctionOfSum, resolution: Resolution
    ) -> None:
        self._parts, self._outer, self._resolution = parts, outer, resolution
        self._count = int(sum(part.counts.sum() for part in parts))
        self._low = math.fsum(np.concatenate([part.counts * part.lows for part in parts]))
        self._high = math.fsum(np.concatenate([part.counts * part.highs for part in parts]))
        if not self._low < self._high:
            raise MethodError("its sum is constant")
        self._searched = (
            max(self._low, min(-_FARTHEST, self._high - _FARTHEST)),
            min(self._high, max(_FARTHEST, self._low + _FARTHEST)),
        )
        self._cuts = outer.cuts(*self._searched)

    def run(self) -> _Integral:
        total = _Integral()
        # The bounds of the sum are found by a search, so some mass may lie on them or just past them.
        margin = 0.01 * (self._high - self._low)
        spans = [(self._low - margin, self._high + margin)]
        if (end := self._singular_end()) is not None:
            self._resolution = self._resolution._replace(graded_end=end)
            edge, total = self._beside_singular_end(end)
            spans = [(spans[0][0], edge) if end else (edge, spans[0][1])]
        for _ in range(_MOST_WINDOWS):
            if not spans:
                if not total.size:
                    raise MethodError("the function of its sum vanishes at every node")
                return total
            found, flanks = self._window(spans.pop(0), total.size)
            total, spans = total.plus(found), spans + flanks
        raise MethodError("the tails of its sum are too long")

    def _window(self, span: _Span, size: Real) -> tuple[_Integral, list[_Span]]:
        """The integral over as much of a span as one tilt serves, and the rest of the span.

        `size` is that of the integral so far.
        """
        if (found := self._tilt_for(span)) is None:
            return _Integral(), []
        tilted, target = found
        if (bound := self._bound(tilted, span)) < EPSILON * size:
            return _Integral(parts=ErrorParts(truncation=bound)), []
        distribution, reach = self._distribution(tilted), _WINDOW * tilted.deviation
        low = max(span[0], min(tilted.mean, target) - reach)
        high = min(span[1], max(tilted.mean, target) + reach)
        enough = _TAIL_TOLERANCE * (size + self._integral(tilted, distribution, (low, high)).size)
        window, flanks, tails = list(span), [], mp.zero
        for side, (flank, edge) in enumerate((((span[0], low), low), ((high, span[1]), high))):
            if (noise := _TAIL_NOISE * self._bound(tilted, flank)) <= enough:
                tails += noise
            else:
                window[side] = edge
                flanks.append(flank)
        inside = self._integral(tilted, distribution, (window[0], window[1]))
        return inside.plus(_Integral(parts=ErrorParts(truncation=tails))), flanks

    def _singular_end(self) -> int | None:
        """0 or 1 if g has a pole at the lower or upper end of the sum, which the density hardly damps."""
        tilted = self._tilted(0.0)
        for end, (place, inwards) in enumerate(((self._low, 1), (self._high, -1))):
            distance = min(abs(tilted.mean - place), max(abs(place), 1.0))
            logs = self._outer(place + inwards * distance * np.array([1e-12, 1e-9, 1e-6])).logs()
            powers = -np.diff(logs) / math.log(1e3)
            # Near its end, a sum of k smooth summands has a distribution function of order k/2 or more.
            if abs(powers[0] - powers[1]) < 0.1 and powers[0] > max(0.2, self._count / 2 - 3.5):
                return end
        return None

    def _beside_singular_end(self, end: int) -> tuple[float, _Integral]:
        """A value of the sum near a singular end, and what `_integral` would give between the two.

        Rounding blurs the end itself. So the integral is taken over bands that halve in width towards it, and
        their series is summed by Wynn's epsilon algorithm. That assumes that the integrand goes on as it does
        in the bands, so the bounds must have found no feature nearer to the end, as a softened pole has.
        """
        place, inwards = (self._high, -1) if end else (self._low, 1)
        tilted = self._tilted(0.0)
        while (
            abs(tilted.mean - place) > _FARTHEST
        ):  # The weights have no finite mass, as on an infinite axis.
            tilted = self._tilted(-inwards * (1 + 2 * abs(tilted.tilt)))
        distribution = self._distribution(tilted)
        first = abs(tilted.mean - place) / (40 * self._resolution.order)
        edges = place + inwards * first * 0.5 ** np.arange(_BANDS + 1)
        gaps = np.concatenate(
            [np.abs(self._cuts - place), *(part.gaps_to_edges(end) for part in self._parts)]
        )
        if ((gaps > _SAME_PLACE * abs(place)) & (gaps < first)).any():
            raise MethodError("the pole of the function of its sum changes its nature too near the end")
        bands = [self._integral(tilted, distribution, (min(pair), max(pair))) for pair in pairwise(edges)]
        values, errors, sizes = zip(*bands, strict=True)
        if sizes[-1] > _LEAST_DECAY * sizes[-2] > 0:
            raise MethodError("the pole of the function of its sum is too strong")
        sums = list(accumulate(values))
        limit = sums[-1] if sizes[-1] <= EPSILON * sum(sizes) else _shanks_limit(sums)
        return float(edges[0]), _Integral(limit, sum(errors, ErrorParts()), sum(sizes))

    def _tilted(self, tilt: float) -> _Tilted:
        totals = np.zeros(4)
        for part in self._parts:
            atoms = part.atoms(tilt)
            means = atoms.mean(atoms.values)
            variances = atoms.mean((atoms.values - means[atoms.rows, None]) ** 2)
            totals += [
                math.fsum(part.counts * each) for each in (means, variances, atoms.log_masses, atoms.errors)
            ]
        mean, variance, log_mass, error = totals.tolist()
        return _Tilted(tilt, mean, max(math.sqrt(variance), EPSILON * abs(mean), 1e-150), log_mass, error)

    def _survey(self, tilted: _Tilted, span: _Span) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Nodes across a span, dense near the mean and the kinks of g; their weights; and log |tilted g|."""
        marks = np.concatenate((span, self._cuts))[:, None]
        far = np.geomspace(8, max((span[1] - span[0]) / tilted.deviation, 16), 50)
        bulk = tilted.mean + tilted.deviation * np.concatenate((np.arange(-8, 8.5, 0.5), far, -far))
        beside = marks + tilted.deviation * np.array([-2, -0.5, -0.1, 0, 0.1, 0.5, 2])
        panels = Panels.between(
            np.append(bulk, beside).clip(max(span[0], self._low), min(span[1], self._high))
        )
        nodes, weights = panels.nodes(2).ravel(), np.outer(panels.widths, gauss_rule(2)[1]).ravel()
        # A kink may lie at the only value of a discrete sum at which g is not zero, as in (S == 3).
        exact = marks[(marks > span[0]) & (marks <= span[1])]
        exact = np.append(exact, [end for end in (self._low, self._high) if span[0] < end <= span[1]])
        exact = exact[np.isfinite(self._outer(exact).mantissa) & (self._outer(exact).logs() < 700)]
        if len(nodes) and (self._outer(nodes).mantissa != 0).any():
            exact = exact[:0]
        nodes, weights = np.append(nodes, exact), np.append(weights, np.ones(len(exact)))
        return nodes, weights, self._tilted_outer(tilted, nodes)[1]

    def _tilted_outer(self, tilted: _Tilted, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sign of g, and log |g·exp(−tilt·(S − mean))|."""
        values = self._outer(sums)
        finite = np.isfinite(values.mantissa)
        # A node can round onto a singular point, or just past an end at which g stops being defined.
        marks = np.append(self._cuts, (self._low, self._high))
        distances = np.abs(sums[~finite][:, None] - marks) / (np.abs(marks) + tilted.deviation)
        if (distances.min(1) > 1e-13).any():
            raise MethodError("the function of its sum is infinite or undefined where it must be evaluated")
        logs = np.where(finite, values.logs(), -np.inf) - tilted.tilt * (sums - tilted.mean)
        return np.where(finite, np.sign(values.mantissa), 0.0), logs

    def _scale(self, tilted: _Tilted, log: float) -> Real:
        """What exp(log) under the tilt, as `_tilted_outer` measures it, contributes for a unit of mass."""
        return mp.exp(min(tilted.log_mass - tilted.tilt * tilted.mean + log, 1e15))

    def _bound(self, tilted: _Tilted, span: _Span) -> Real:
        """Chernoff's bound on the integral over a span: as if all tilted mass lay where g is largest."""
        logs = self._survey(tilted, span)[2] if span[0] < span[1] else np.zeros(0)
        return self._scale(tilted, float(logs.max(initial=-np.inf)))

    def _tilt_for(self, span: _Span) -> tuple[_Tilted, float] | None:
        """A tilt whose peak lies near the centre of the integral over a span, and that centre.

        It is Newton's method, with a Gaussian in place of the distribution. None if g vanishes on the span.
        """
        tilt, least, most = 0.0, -math.inf, math.inf
        for _ in range(_MOST_TILTS):
            tilted = self._tilted(tilt)
            nodes, weights, logs = self._survey(tilted, span)
            if not (logs > -np.inf).any():
                return None
            logs = (
                logs
                + np.log(weights)
                - ((nodes - tilted.mean) / tilted.deviation).clip(-1e150, 1e150) ** 2 / 2
            )
            shares = np.exp(logs - logs.max())
            target = float(shares @ nodes / shares.sum())
            gap = target - tilted.mean
            if abs(gap) <= (1.0 if tilt else 2.0) * tilted.deviation:
                break
            least, most = (tilt, most) if gap > 0 else (least, tilt)
            # Towards an end of its range a sum narrows as a gamma distribution does, which takes longer
            # steps.
            end = self._high if gap > 0 else self._low
            stretch = min(abs(end - tilted.mean) / max(abs(end - target), 1e-300), 1e3)
            tilt += (
                stretch * gap / tilted.deviation**2
                if abs(end - target)
                else math.copysign(2, gap) / tilted.deviation
            )
            if not least < tilt < most:
                tilt = (least + most) / 2
            if not math.isfinite(tilt):
                break
        return self._eased(tilted, target), target

    def _eased(self, tilted: _Tilted, target: float) -> _Tilted:
        """A weaker tilt, if this one leans so hard on a singular end that it loses more than it gains."""
        while tilted.tilt and tilted.error > self._resolution.tolerance:
            weaker = self._tilted(0.7 * tilted.tilt)
            loss = (weaker.log_mass - weaker.tilt * target) - (tilted.log_mass - tilted.tilt * target)
            if not weaker.error + 10 * _TAIL_NOISE * math.exp(min(loss, 700)) < tilted.error / 2:
                break
            tilted = weaker
        return tilted

    def _distribution(self, tilted: _Tilted) -> Distribution | FourierDistribution:
        # A density cannot be resolved more finely than the parts from which it is made.
        resolution = self._resolution._replace(
            tolerance=min(max(self._resolution.tolerance, tilted.error / 4), 1e-7)
        )
        smooth = self._count > 1 and self._resolution.graded_end is None
        found = fourier_distribution(self._parts, tilted.tilt, resolution) if smooth else None
        return found or convolved(self._parts, tilted.tilt, resolution)

    def _integral(
        self, tilted: _Tilted, distribution: Distribution | FourierDistribution, span: _Span
    ) -> _Integral:
        """The integral over the values of S in a span."""
        order, tolerance, _ = self._resolution
        low, high = max(span[0], distribution.edges[0]), min(span[1], distribution.edges[-1])
        cuts = self._cuts
        first, last = self._searched
        if low < high and not (first <= low and high <= last and last - first < 100 * (high - low)):
            cuts = np.append(cuts, self._outer.cuts(low, high))
        panels = Panels.between(np.concatenate((distribution.edges, cuts, span)).clip(low, max(low, high)))
        inside = (distribution.places > span[0]) & (distribution.places <= span[1])
        signs, logs = self._tilted_outer(tilted, distribution.places[inside])
        shift = np.append(logs, self._tilted_outer(tilted, panels.nodes(order))[1]).max(initial=-np.inf)
        if shift == -np.inf:
            return _Integral()

        def evaluate(panels: Panels) -> np.ndarray:
            sums = panels.nodes(order)
            signs, logs = self._tilted_outer(tilted, sums)
            return signs * np.exp(logs - shift) * distribution.density(sums)

        panels, values = subdivided(panels, evaluate, RelativeTest(1, tolerance / 10))
        terms = np.append(
            panels.integrals(values), signs * np.exp(logs - shift) * distribution.masses[inside]
        )
        size = np.abs(terms).sum()
        exponents = abs(tilted.log_mass) + abs(tilted.tilt * tilted.mean) + abs(shift)
        # A jump of g is placed only to the last digit of S.
        jumps = np.abs(values * panels.nodes(order)).max(initial=0)
        parts = ErrorParts(
            size * (tolerance / 2 + 4 * tilted.error + 20 * distribution.defect)
            + panels.errors(values).sum(),
            EPSILON * (size * (50 + 2 * self._count + 4 * exponents) + 8 * jumps),
        )
        if not mp.isfinite(parts.total):
            raise MethodError("the function of its sum spans too many orders of magnitude")
        scale = self._scale(tilted, shift)
        return _Integral(scale * math.fsum(terms), parts * scale, scale * float(size))


def _shanks_limit(sums: list[Real]) -> Real:
    """The limit of partial sums, from the column of the epsilon table whose last two entries agree best."""
    table = mp.shanks(sums)
    if len(table) < 3:
        return sums[-1]
    pairs = zip(table[-1][1::2], table[-2][1::2], strict=False)
    return min(pairs, key=lambda pair: abs(pair[0] - pair[1]))[0]
