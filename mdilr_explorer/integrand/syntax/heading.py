"""The start of a formula that names the function or its arguments: `f(x, y) =`, `@(x)` or `lambda x:`."""

import re
from collections.abc import Container
from dataclasses import dataclass

from mdilr_explorer.integrand.source import TextSpan

LETTER_AXES = {"x": 1, "y": 2, "z": 3}
_HEADING = re.compile(
    r"""\s*(?:(?!x)(?P<name>[a-z]\w*)\s*(?:\((?P<mathematics>[\w\s,.\[\]{}]*)\)\s*)?
           (?::?=(?!=)|<-(?=\s*function))\s*)?
        (?:@\s*\((?P<matlab>[\w\s,]*)\) | lambda\s(?P<python>[\w\s,]*): | function\s*\((?P<r>[\w\s,]*)\))?""",
    re.VERBOSE,
)


def axis_of(name: str) -> int | None:
    """The axis that a name such as y, x2 or x_2 stands for."""
    numbered = re.fullmatch(r"x_?[\[{]?([0-9]{1,9})[\]}]?", name)
    return int(numbered[1]) if numbered else LETTER_AXES.get(name)


@dataclass(frozen=True)
class Heading:
    """`language` is "mathematics", "matlab", "python" or "r", or empty if no arguments are listed."""

    span: TextSpan = TextSpan(0, 0)  # noqa: RUF009
    language: str = ""
    arguments: tuple[str, ...] = ()

    def misplaced(self) -> dict[str, int]:
        """The position in the list of each argument whose name is that of another axis, as in f(y, x)."""
        if any(".." in name for name in self.arguments):
            return {}
        places = enumerate(self.arguments, start=1)
        return {name: place for place, name in places if axis_of(name) not in (None, place)}

    def reordering(self) -> dict[int, int]:
        """If the arguments are the first axes in another order: the position of each axis in the list."""
        places = {axis_of(name) or 0: place for place, name in enumerate(self.arguments, start=1)}
        is_permutation = sorted(places) == list(range(1, len(self.arguments) + 1))
        return places if is_permutation and self.misplaced() else {}


def read_heading(text: str, places: list[int], taken: Container[str]) -> tuple[Heading, int]:
    """The heading of a formula in ASCII, and where the rest starts. No function has a name in `taken`."""
    match = _HEADING.match(text)
    if match is None or not match[0].strip() or match["name"] in taken:
        return Heading(), 0
    language = next((kind for kind in ("python", "matlab", "r", "mathematics") if match[kind]), "")
    arguments = tuple("".join(match[language].split()).split(",")) if language else ()
    return Heading(TextSpan(0, places[len(match[0].rstrip()) - 1] + 1), language, arguments), match.end()
