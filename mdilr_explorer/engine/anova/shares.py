"""The shares of the variance that belong to each axis, and how a tensor train gives them in linear time.

A train is f = G_1(x_1) ⋯ G_d(x_d). Write each core as its mean M plus a deviation D. The main effect of
axis k is M_1 ⋯ D_k ⋯ M_d, and all that varies with it is G_1 ⋯ D_k ⋯ G_d. The variance is the sum over k of
the mean squares of G_1 ⋯ D_k M_(k+1) ⋯ M_d. Partial products from both ends serve every k, and no large mean
is ever subtracted from a mean square.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mdilr_explorer.core.reals import Real, mp
from mdilr_explorer.core.work import spend

#: The quantiles of an axis at which its main effect is given.
EFFECT_PLACES = (np.arange(96) + 0.5) / 96
_SECONDS_PER_AXIS, _SECONDS_PER_OPERATION = 1.5e-4, 4e-9


@dataclass(frozen=True, eq=False)
class Shares:
    """One estimate. `error` is as in `Anova`, and a `provisional` one must not end the search.

    `effect` gives an axis's main effect at `EFFECT_PLACES`, in standard deviations of f.
    """

    mean: Real
    variance: Real
    first: np.ndarray
    total: np.ndarray
    effect: Callable[[int], np.ndarray]
    error: float = 0.0
    provisional: bool = False

    @property
    def mean_square(self) -> Real:
        return self.variance + self.mean**2

    def gaps(self, other: Shares) -> np.ndarray:
        """How far each number of the other estimate is from this one's, in the measure of `error`."""
        if not self.variance > 0:
            return np.full(2 * len(self.first) + 3, np.nan)
        dimension, variance = other.total.sum() / self.total.sum() - 1, other.variance / self.variance - 1
        mean = (other.mean - self.mean) / mp.sqrt(self.mean_square)
        return np.r_[
            other.first - self.first, other.total - self.total, dimension, float(variance), float(mean)
        ]


def ranked(total: np.ndarray, error: float) -> np.ndarray:
    """The axes by falling total index. Those that tie within the error keep their order."""
    return np.argsort(np.round((total.max() - total) / max(2 * error, 1e-15)), kind="stable")


class TrainAnalysis:
    """A train with cores of shape (rank, nodes, next rank), whose nodes have `weights` that add up to 1.

    For each axis, `effects` has the main effect at its nodes, and `masses` the part of its total effect's
    variance at each node. The partial products of the cores must stay within the range of floats.
    """

    def __init__(self, cores: Sequence[np.ndarray], weights: Sequence[np.ndarray]) -> None:
        operations = sum(core.size * (len(core) + core.shape[2]) for core in cores)
        spend(_SECONDS_PER_AXIS * len(cores) + _SECONDS_PER_OPERATION * operations)
        self._weights, self.effects, self.masses, self.variance = weights, [], [], 0.0
        means = [own @ core for core, own in zip(cores, weights, strict=True)]
        # The mean of a long product may be far smaller than its root mean square, so it has an exponent.
        after, exponent, root = [], 0, np.ones((1, 1))
        mean = np.ones(1)
        for core, own, matrix in zip(cores[::-1], weights[::-1], means[::-1], strict=True):
            after.append((mean * 2.0**exponent, root))
            mean, root = matrix @ mean, _carried(root, core.T, own)
            shift = max(int(np.frexp(np.abs(mean).max())[1]), -1000)
            mean, exponent = mean / 2.0**shift, exponent + shift
        self.mean = mp.mpmathify(mean[0].item()) * mp.ldexp(1, exponent)
        mean, root = np.ones(1), np.ones((1, 1))
        for core, own, matrix, (mean_after, root_after) in zip(
            cores, weights, means, after[::-1], strict=True
        ):
            deviation = core - matrix[:, None]
            varying = _times(root, deviation)
            self.variance += float((np.abs(varying @ mean_after) ** 2).sum(0) @ own)
            self.masses.append((np.abs(varying @ root_after.T) ** 2).sum((0, 2)) * own)
            self.effects.append(mean @ (deviation @ mean_after))
            mean, root = mean @ matrix, _carried(root, core, own)

    def shares(self, scale: Real, at_places: Callable[[int, np.ndarray], np.ndarray]) -> Shares:
        """Those of `scale` times the train. `at_places` takes an axis's values to `EFFECT_PLACES`."""
        first = np.array([np.abs(e) ** 2 @ w for e, w in zip(self.effects, self._weights, strict=True)])
        total = np.array([mass.sum() for mass in self.masses])
        unit = complex(mp.sign(scale)) / np.sqrt(self.variance)
        return Shares(
            mp.re(scale * self.mean),
            abs(scale) ** 2 * self.variance,
            first / self.variance,
            total / self.variance,
            lambda axis: at_places(axis, (unit * self.effects[axis]).real),
        )

    def share_at(self, marks: Sequence[np.ndarray]) -> float:
        """The share of the variance at the marked nodes of all axes."""
        return float(sum(mass @ own for mass, own in zip(self.masses, marks, strict=True))) / self.variance


def _times(root: np.ndarray, core: np.ndarray) -> np.ndarray:
    return (root @ core.reshape(len(core), -1)).reshape(len(root), *core.shape[1:])


def _carried(root: np.ndarray, core: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """From R with R*R = E[v*v] for a partial product v, the same after one more core."""
    rows = (_times(root, core) * np.sqrt(weights)[:, None]).reshape(-1, core.shape[2])
    return np.asarray(np.linalg.qr(rows, mode="r"))
