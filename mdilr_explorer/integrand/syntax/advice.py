"""What to write in place of a name or a character that the formula language lacks."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from mdilr_explorer.integrand.catalogue import catalogue

REAL_ONLY = (
    "integrands are real, so integrate the real and the imaginary part separately, "
    "such as cos(x1) and sin(x1) for exp(1j*x1)."
)
OR_A_FUNCTION = "A Python function may use it, and any other of scipy.special."
_SCALAR_PRODUCT = "Write a scalar product as a sum, such as sum(x[i]^2)."
_CHARACTER_HINTS = {
    "\\": "LaTeX is not read: write sqrt(x1) and (a)/(b).",
    "!": "Write gamma(u + 1) for the factorial of u, and 1 - (x1 < 0.5) for a condition's opposite.",
    "~": "Write 1 - (x1 < 0.5) for a condition's opposite.",
    "%": "There is no remainder or per cent. For u mod 1 write u - floor(u).",
    "_": "Only x takes a subscript: x_1, x_i or x[i+1]. A sum over a range reads sum(x[i], i=1..d).",
    ";": "Separate arguments with a comma.",
    "°": "Angles are in radians: multiply degrees by pi/180.",
    "∫": "Give the integrand alone, without the integral sign.",
    "⌊": "Write floor(u).",
    "⌈": "Write -floor(-u).",
    **dict.fromkeys("@'’ᵀ⟨", _SCALAR_PRODUCT),
}


def unknown_character(character: str, before: str) -> str:
    """The advice for a character that follows the text `before`."""
    if character == "_" and before.endswith("|"):
        return "A norm takes no subscript. Write norm(x) for ‖x‖₂, sum(abs(x)) for ‖x‖₁, or max(abs(x))."
    if character == "_" and before.endswith("log"):
        return "A logarithm takes no subscript. Write log2(u), log10(u), or log(u)/log(b) for the base b."
    hint = _CHARACTER_HINTS.get(character, "Use numbers, x1, x2, …, + - * / ^ and brackets.")
    return f"A formula cannot hold this character. {hint}"


# Functions that the language lacks. The nearest spelling, such as sinh for asinh, would be another function.
_REWRITES = {
    "asinh": "log(u + sqrt(u^2 + 1)) for the inverse of sinh",
    "acosh": "log(u + sqrt(u^2 - 1)) for the inverse of cosh",
    "atanh": "log((1 + u)/(1 - u))/2 for the inverse of tanh",
    "sec": "1/cos(u)",
    "csc": "1/sin(u)",
    "cot": "1/tan(u)",
    "sech": "1/cosh(u)",
    "coth": "1/tanh(u)",
    "sinc": "sin(u)/u, with pi*u in place of u for NumPy's",
    "ceil": "-floor(-u)",
    "heaviside": "(u > 0)",
    **dict.fromkeys(("where", "ifelse"), "(x1 < 0.5)*a + (x1 >= 0.5)*b to choose between a and b"),
    "not": "1 - (x1 < 0.5) for a condition's opposite",
    "erfinv": "norminv((1 + u)/2)/sqrt(2)",
    "cbrt": "u^(1/3)",
    "factorial": "gamma(u + 1)",
}


def unknown_name(name: str, functions: Sequence[str]) -> str:
    shown = name[:40]
    if name in ("i", "j", "k"):
        unbound = f"No sum or product runs over {name} here. Write sum(x[{name}], {name}=1..d)."
        return unbound if name == "k" else f"{unbound} If {name} is the imaginary unit: {REAL_ONLY}"
    if name in ("dx", "dy", "dz"):
        return f"Give the integrand alone, without {name}."
    if name in ("dot", "inner", "vdot"):
        return f"There is no {name}. {_SCALAR_PRODUCT}"
    if name in ("xi", "xj", "xk", "xd"):
        return f"The name {name} is unknown. Write x[{name[1]}]."
    if (rewrite := _REWRITES.get(re.sub("^arc", "a", name))) is not None:
        return f"There is no {name}. Write {rewrite}."
    close = get_close_matches(shown, [*functions, "pi", *catalogue], n=1, cutoff=0.75)
    if close and close[0] in catalogue:
        return f"The name {shown} is unknown. Did you mean {close[0]}? A catalogue name must stand alone."
    return (
        f"The name {shown} is unknown. {f'Did you mean {close[0]}? ' if close else ''}A formula may use "
        f"x1, x2, …, d, pi, e and {', '.join(functions[: functions.index('norm') + 1])}."
    )
