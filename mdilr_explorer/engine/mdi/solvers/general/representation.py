"""How the general solver carries each aggregate from axis to axis."""

import math
from collections.abc import Set

from mdilr_explorer.engine.mdi.outer import OuterFunction


class Representation:
    """The choice, for each aggregate of an outer function, among three ways to carry it.

    An aggregate named in `listed` is carried by all its values. One in which the outer function is a
    polynomial of degree p is carried by p + 1 moments. Both ways are exact, and `capacities` has the most
    values that they keep. Any other is carried by a Gauss rule, which makes the whole `approximate`.
    """

    def __init__(self, outer: OuterFunction, listed: Set[str] = frozenset()) -> None:
        self._outer, self.listed = outer, listed
        moments = {name: degree + 1 for name, degree in outer.degrees.items() if degree is not None}
        self.capacities: dict[str, float] = {**moments, **dict.fromkeys(listed, math.inf)}
        self.approximate = len(self.capacities) < len(outer.aggregates)

    def description(self, *also_carried: str) -> str:
        """The words for a printed plan. `also_carried` names what is carried beside the aggregates."""
        parts = list(also_carried)
        for name, aggregate in self._outer.aggregates.items():
            what = f"a {aggregate.noun}"
            if name in self.listed:
                parts.append(f"every value of {what}")
            elif name in self.capacities:
                parts.append(f"{self.capacities[name]:g} moments of {what}")
            else:
                parts.append(f"a Gauss rule for {what}")
        return "carry " + " and ".join(dict.fromkeys(parts))
