"""LaTeX as MathML, which browsers typeset themselves. So formulas need no MathJax, in any host or offline."""

import re

from math_core import LatexToMathML

_CONVERTER = LatexToMathML(fancy_error=False)
_TAG = re.compile(r"<(/?)[^>]*?(/?)>")
_BREAKS_BEFORE = re.compile(r"<mo>([=≈+−])</mo>")
# Longer formulas would fill the screen, and tell the reader nothing.
_MAX_LATEX = 6000
_GROUPING = re.compile(r"(?P<opens>\\left\b.|\{)|\\right\b.|\}")
# Brackets around more LaTeX than this would not fit on a line.
_LONG_BRACKET = 200


def to_mathml(latex: str) -> str:
    """HTML for a formula in display style. A line may break before each =, + or − outside short brackets."""
    if len(latex) > _MAX_LATEX:
        latex = r"\text{(too long to typeset)}"
    whole = _CONVERTER.convert_with_local_state(_with_breakable_brackets(latex), displaystyle=True)
    pieces = _outermost_pieces(whole.removeprefix('<math display="block">').removesuffix("</math>"))
    return "<wbr>".join(f'<math displaystyle="true">{piece}</math>' for piece in pieces)


def _with_breakable_brackets(latex: str) -> str:
    """Brackets that stretch hold their content in one piece, so long ones get a fixed size."""
    opened: list[re.Match[str]] = []
    for mark in _GROUPING.finditer(latex):
        if mark["opens"]:
            opened.append(mark)
        elif opened:
            start = opened.pop()
            inside = latex[start.end() : mark.start()]
            if not opened and start[0] == r"\left(" and len(inside) > _LONG_BRACKET:
                inside, rest = map(_with_breakable_brackets, (inside, latex[mark.end() :]))
                # The empty group keeps a function's name from binding the bracket into one piece again.
                return rf"{latex[: start.start()]}{{}}\bigl({inside}\bigr){rest}"
    return latex


def _outermost_pieces(mathml: str) -> list[str]:
    """MathML does not break lines, so we cut it. An empty left operand keeps each operator's spacing."""
    pieces, start, depth = [], 0, 0
    for tag in _TAG.finditer(mathml):
        if depth == 0 and tag.start() > start and _BREAKS_BEFORE.match(mathml, tag.start()):
            pieces.append(mathml[start : tag.start()])
            start = tag.start()
        depth += -1 if tag[1] else 0 if tag[2] else 1
    first, *rest = [*pieces, mathml[start:]]
    return [first, *(f"<mi></mi>{piece}" for piece in rest)]
