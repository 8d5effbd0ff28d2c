"""The residues mod n, arranged so that Σ_j p(j)·ψ(j·z mod n) for all z coprime to n is a few FFTs.

Each j is (n/m)·u for one divisor m of n and one unit u mod m. The units mod m are a product of cyclic groups,
so in their exponents, multiplying by z is a cyclic shift, and the sum over one m is a circular correlation.
This is Nuyens and Cools's fast construction.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdilr_explorer.core import limits
from mdilr_explorer.core.errors import TooCostlyError
from mdilr_explorer.core.integers import format_integer
from mdilr_explorer.lattice.points import multiples

Array = NDArray[Any]


@dataclass(frozen=True)
class _Block:
    """The j of one divisor: their place in `Units.j`, their group, and the points that each stands for."""

    place: slice
    shape: tuple[int, ...]
    multiplicity: int

    @property
    def axes(self) -> tuple[int, ...]:
        """At least the longest; FFTs over axes of length 1 would only cost time."""
        longest = int(np.argmax(self.shape))
        return (*(axis for axis, size in enumerate(self.shape) if size > 1 and axis != longest), longest)


class Units:
    """`j` lists the points, the origin first; `candidates` lists the z, each as the lesser of z and n − z.

    Where n is a power of a prime, only one of each pair j, n − j is kept.
    """

    def __init__(self, n: int) -> None:
        self.n = n
        factors = factorise(n)
        generators = [g for prime, power in factors.items() for g in _generators(n, prime, power)]
        self._blocks: list[_Block] = []
        parts, start = [], 0
        for powers in product(*(range(power + 1) for power in factors.values())):
            divisor = math.prod(prime**power for prime, power in zip(factors, powers, strict=True))
            shape = tuple(order for pair in zip(factors, powers, strict=True) for order in _orders(*pair))
            halved = len(factors) == 1 and divisor > 2
            if halved:  # −1 is the middle power of a primitive root, or else the first generator.
                shape = (shape[0] // 2, *shape[1:])
            parts.append(_elements(generators, shape, divisor) * (n // divisor))
            self._blocks.append(_Block(slice(start, start := start + len(parts[-1])), shape, 1 + halved))
        self.j = np.concatenate(parts)
        self.candidates = np.minimum(parts[-1], n - parts[-1])
        self._transformed = self._blocks[1:]

    def spectra(self, values: Array) -> list[Array]:
        """The FFT of values at `j`, block by block, without the origin."""
        return [np.fft.rfftn(values[b.place].reshape(b.shape), axes=b.axes) for b in self._transformed]

    def correlation(self, products: Iterable[Array]) -> Array:
        """From conj(spectra of p)·(spectra of ψ): the sum over j ≠ 0, for each candidate."""
        total = np.zeros([1] * len(self._blocks[0].shape))
        for block, spectrum in zip(self._transformed, products, strict=True):
            part = np.fft.irfftn(spectrum, [block.shape[axis] for axis in block.axes], block.axes)
            part *= block.multiplicity
            shape = np.maximum(total.shape, part.shape)
            total = _repeated(total, shape) + _repeated(part, shape)
        return total.ravel()

    def multiplied(self, values: Array, candidate: int) -> Array:
        """From values at `j`, those at j·z for the candidate in this place."""
        exponents = np.unravel_index(candidate, self._blocks[-1].shape)
        moved = np.empty_like(values)
        for block in self._blocks:
            shifts = [-int(exponents[axis]) for axis in block.axes]
            moved[block.place] = np.roll(values[block.place].reshape(block.shape), shifts, block.axes).ravel()
        return moved


def factorise(n: int) -> dict[int, int]:
    factors: dict[int, int] = {}
    prime = 2
    while prime * prime <= n:
        while n % prime == 0:
            factors[prime] = factors.get(prime, 0) + 1
            n //= prime
        prime += 1
    return factors | ({n: 1} if n > 1 else {})


def refuse_if_large(n: int, point_bytes: float, remedy: str) -> None:
    """`point_bytes` is for a power of a prime; any other n needs twice as much."""
    megabytes = n * point_bytes * min(len(factorise(n)), 2) / 1e6
    if megabytes > limits.current().megabytes:
        raise TooCostlyError(
            f"This construction needs about {megabytes:,.0f} MB at n = {format_integer(n)}, "
            f"and the bound is {limits.current().megabytes:,.0f} MB. {remedy}"
        )


def _orders(prime: int, power: int) -> tuple[int, ...]:
    """The cyclic factors of the units mod prime^power, in the order of `_generators`."""
    if prime == 2:
        return (2, 2 ** (power - 2)) if power >= 2 else (1, 1)
    return ((prime - 1) * prime ** (power - 1) if power else 1,)


def _generators(n: int, prime: int, power: int) -> list[int]:
    """Generators of the units mod prime^power, each 1 modulo the rest of n."""
    modulus = prime**power
    rest = n // modulus
    roots = [-1, 5] if prime == 2 else [_primitive_root(prime)]
    return [(1 + (root - 1) * rest * pow(rest, -1, modulus)) % n for root in roots]


def _primitive_root(prime: int) -> int:
    """One that generates the units modulo every power of an odd prime."""
    cofactors = [(prime - 1) // factor for factor in factorise(prime - 1)]
    return next(
        g
        for g in count(2)
        if g % prime and all(pow(g, c, prime) != 1 for c in cofactors) and pow(g, prime - 1, prime**2) != 1
    )


def _elements(generators: list[int], shape: tuple[int, ...], modulus: int) -> NDArray[np.int64]:
    elements = np.array([1 % modulus], dtype=np.int64)
    for generator, order in zip(generators, shape, strict=True):
        powers = np.array([1 % modulus], dtype=np.int64)
        while len(powers) < order:
            powers = np.append(powers, multiples(powers, pow(generator, len(powers), modulus), modulus))
        elements = multiples(elements[:, None], powers[:order], modulus).ravel()
    return elements


def _repeated(values: Array, shape: Array) -> Array:
    return values if values.shape == tuple(shape) else np.tile(values, shape // values.shape)
