"""A lattice as a `scipy.stats.qmc.QMCEngine`."""

import inspect
from functools import cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy.stats import qmc

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import format_integer, parse_integer, quoted
from mdilr_explorer.core.isolation import isolated, warn_caller
from mdilr_explorer.core.seeds import Seed, random_generator

from .points import MAX_MACHINE_N, checked_shift, checked_tent, fold_in_place, multiples, shift_in_place
from .rank1 import Lattice


@isolated
class LatticeEngine(qmc.QMCEngine):
    """A SciPy QMC engine that draws each of the n points of a lattice once. `Lattice.engine` makes one.

    In the linear order, draw all n points: the first few cover only a slab of the cube, and drawing only
    those gives an `AccuracyWarning`. `reset` returns to the first point.

    `scipy.integrate.qmc_quad` needs independent estimates. It gets the lattice with a new random shift for
    each, whatever `shift` is and however many points have been drawn.

    Parameters
    ----------
    lattice : Lattice
        The lattice whose points are drawn.
    shift : bool or array_like of d floats
        True for a random shift, False for none, or the shift to add to every point, mod 1.
    tent : bool
        Whether to map each coordinate x to 1 − |2x − 1|, after the shift.
    order : {"linear", "radical_inverse"}
        The order of the points. "linear" is by rising j. "radical_inverse" needs n = 2^m, and makes
        the first 2^k points a lattice for every k.
    seed : int, numpy.random.Generator, numpy.random.RandomState or None
        The source of the random shift.

    Attributes
    ----------
    shift : numpy.ndarray
        The shift in use, one number for each axis.

    Examples
    --------
    >>> import mdilr_explorer as mx
    >>> engine = mx.Lattice(8, (1, 3)).engine(shift=False, order="radical_inverse")
    >>> engine.random(4).tolist()
    [[0.0, 0.0], [0.5, 0.5], [0.25, 0.75], [0.75, 0.25]]
    """

    def __init__(self, lattice: Lattice, *, shift: Any, tent: bool, order: str, seed: Seed) -> None:
        super().__init__(d=lattice.d, rng=random_generator(seed))
        if not isinstance(order, str) or order not in ("linear", "radical_inverse"):
            raise InputError(f'order must be "linear" or "radical_inverse"; got {quoted(order)}.')
        if order == "radical_inverse" and (lattice.n.bit_count() > 1 or lattice.n > MAX_MACHINE_N):
            raise InputError('The radical-inverse order needs n = 2^m with m ≤ 53. Use order="linear".')
        self._lattice, self._tent, self._order = lattice, checked_tent(tent), order
        self._has_random_shift = isinstance(shift, bool | np.bool_) and bool(shift)
        if shift is None or isinstance(shift, bool | np.bool_):
            shift = self.rng.random(lattice.d) if shift else 0.0
        self.shift = checked_shift(shift, lattice.d)
        # qmc_quad builds an engine from these for each further estimate. SciPy has no public way to say so.
        self._init_quad: dict[str, Any] = {"lattice": lattice, "shift": True, "tent": tent, "order": order}

    def _random(self, n: int = 1, *, workers: int = 1) -> NDArray[np.float64]:
        if _is_called_by_qmc_quad():
            _check_scipy()
            if self.num_generated or not self._has_random_shift:
                return LatticeEngine(seed=self.rng.spawn(1)[0], **self._init_quad)._random(n)
        total, start = self._lattice.n, int(self.num_generated)
        stop = self._position_after(n)
        if self._order == "linear":
            if start == 0 and 0 < stop < total:
                warn_caller(
                    f"A lattice is even only as a whole: draw all {format_integer(total)} points "
                    '(n_points in qmc_quad), or, where n = 2^m, use order="radical_inverse".'
                )
            return self._lattice.points(start, stop, shift=self.shift, tent=self._tent)
        places, j = np.arange(start, stop, dtype=np.int64), np.zeros(stop - start, dtype=np.int64)
        for bit in range(total.bit_length() - 1):
            j = j << 1 | places >> bit & 1
        points = multiples(j[:, None], np.array(self._lattice.residues, dtype=np.int64), total) / total
        shift_in_place(points, self.shift)
        if self._tent:
            fold_in_place(points)
        return points

    def fast_forward(self, n: int) -> "LatticeEngine":
        """Skip points without computing them.

        Parameters
        ----------
        n : int
            How many points to skip, at most as many as are left.

        Returns
        -------
        LatticeEngine
            This engine.

        Examples
        --------
        >>> import mdilr_explorer as mx
        >>> mx.Lattice(5, (1, 2)).engine(shift=False).fast_forward(4).random(1)
        array([[0.8, 0.6]])
        """
        self.num_generated: int = self._position_after(n)
        return self

    def _position_after(self, count: int) -> int:
        left = max(self._lattice.n - int(self.num_generated), 0)
        if (count := parse_integer(count, "The number of points", least=0)) > left:
            raise InputError(
                f"The lattice has {format_integer(left)} points left, not {format_integer(count)}. Call "
                f"reset(), or ask for at most {format_integer(self._lattice.n)} (n_points in qmc_quad)."
            )
        return int(self.num_generated) + count


def _is_called_by_qmc_quad() -> bool:
    """Whether `qmc_quad` itself asks for points. It calls the public `random`, so only the stack tells."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith(("mdilr_explorer.", "scipy.")):
        if frame.f_code.co_name == "qmc_quad":
            return True
        frame = frame.f_back
    return False


@cache
def _check_scipy() -> None:
    if not hasattr(qmc.Halton(1, scramble=False), "_init_quad"):
        raise RuntimeError(
            f"The qmc_quad of SciPy {scipy.__version__} renews its engine in a way that is unknown here, "
            "so its estimates might not be independent. Use mx.integrate(f, lattice, shifts=8) instead."
        )
