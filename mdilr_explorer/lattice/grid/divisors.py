"""The components of z as the map to the grid uses them: it divides by them, so they must be positive."""

import math

from mdilr_explorer.lattice.rank1 import Lattice, component


def divisor(lattice: Lattice, axis: int) -> int:
    """z[axis] as the map uses it. One that is not positive gives way to its equal mod n in 1…n."""
    part = component(lattice, axis)
    return part if part > 0 else part % lattice.n or lattice.n


def last_exceeds_n(lattice: Lattice) -> bool:
    """Whether z_d > n, without computing a power that is far larger."""
    if lattice.a is not None and (lattice.d - 1) * math.log2(lattice.a) > lattice.n.bit_length() + 1:
        return True
    return divisor(lattice, lattice.d - 1) > lattice.n
