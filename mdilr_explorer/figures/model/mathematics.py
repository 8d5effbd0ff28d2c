r"""TeX in titles. A formula stands in its text between `OPEN` and `CLOSE`, which no typed text can hold.

Three typesetters set a formula: matplotlib's mathtext, the browser from MathML, and TeX itself in a TikZ
file. Mathtext passes over some text unread, such as the \input in \text{\input x}, so its consent does not
make a formula safe for TeX. A formula must also be made of the words and signs that are listed here.
"""

import re

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import quoted

OPEN, CLOSE = "\ufdd0", "\ufdd1"
FORMULA = re.compile(f"{OPEN}([^{OPEN}{CLOSE}]*){CLOSE}")
# Stands for the spaces in a formula, so that no line breaks there.
_SPACE = "\N{NO-BREAK SPACE}"
# Pandoc's rule, by which "$5 or $6" stays text: no space inside the dollar signs, and no digit after them.
_TYPED = re.compile(r"\\\$|\$(?!\s)(?P<formula>(?:\\.|[^$\\])+)(?<!\s)\$(?!\d)")

_FONTS = "mathbb mathbf mathcal mathfrak mathit mathrm mathsf mathtt boldsymbol"
_LARGE = "sum prod bigcup bigcap bigotimes bigoplus lim liminf limsup max min sup"
COMMANDS = frozenset(
    f"""{_FONTS} {_LARGE} text operatorname frac binom sqrt left right overline hat bar tilde vec dot ddot
    widehat alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu
    nu xi pi rho varrho sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma
    Upsilon Phi Psi Omega int iint oint sin cos tan cot sinh cosh tanh arcsin arccos arctan exp log ln det dim
    gcd deg arg inf Pr times cdot pm mp div ast star circ bullet oplus otimes cup cap setminus wedge vee leq
    geq neq ll gg approx sim simeq cong asymp equiv propto lesssim gtrsim in notin ni subset subseteq supset
    supseteq perp parallel mid top to rightarrow leftarrow leftrightarrow Rightarrow Leftarrow Leftrightarrow
    mapsto infty partial nabla ell emptyset forall exists neg prime dagger ldots cdots dots langle rangle
    lfloor rfloor lceil rceil quad qquad""".split()
)
# Common spellings that mathtext lacks.
_OTHER_SPELLINGS = {
    r"\\([lgn]e)(?![A-Za-z])": r"\\\1q",
    r"\\b?mod(?![A-Za-z])": r"\\;\\mathrm{mod}\\;",
    r"\\pmod\s*(?:\{([^{}]*)\}|(\w))": r"\\;(\\mathrm{mod}\\;\1\2)",
    r"\\[lr]?vert(?![A-Za-z])": "|",
    r"\\[lr]?Vert(?![A-Za-z])": r"\\|",
    r"\\tfrac(?![A-Za-z])": r"\\frac",
    r"\\frac\s*(\d)\s*(\w)": r"\\frac{\1}{\2}",
    rf"\\({'|'.join(_FONTS.split())})\s+(\w|\\[A-Za-z]+)": r"\\\1{\2}",
    # TeX needs these braces, which mathtext would do without.
    r"([_^]|\\(?:hat|bar|tilde|vec|d?dot|widehat)\b)\s*(\\(?:[A-Za-z]+|.)(?:\{[^{}]*\})*)": r"\1{\2}",
}
# Unlike TeX, mathtext stacks the limits of a sum, spaces a raised ⊥ as a relation, and slants ℤ.
_AS_TEX_SETS_IT = {
    rf"\\({'|'.join(_LARGE.split())})(?=\s*[_^])": r"{\\\1}",
    r"\^\{\\perp\}": r"^{\\!\\perp\\!}",
    r"\\mathbb\{\w+\}": r"\\mathrm{\g<0>}",
}
_TOKEN = re.compile(
    r"\\text(?![A-Za-z])(?P<words>\{[A-Za-z0-9 .,:;!?()+=/-]*\})?|\\(?P<command>[A-Za-z]+)|\\[,;:! {}|%#]"
    r"|\^(?!\^)|[A-Za-z0-9 _{}.,:;!?()\[\]+*/=<>|'-]"
)


def with_formulas(text: str) -> str:
    r"""The text with each $formula$ checked and marked, and each \$ as a dollar sign."""

    def marked(found: re.Match[str]) -> str:
        if found["formula"] is None:
            return "$"
        formula = _respelt(" ".join(found["formula"].split()), _OTHER_SPELLINGS)
        return OPEN + checked_tex(formula).replace(" ", _SPACE) + CLOSE

    return _TYPED.sub(marked, text)


def as_typed(text: str) -> str:
    """The text with dollar signs round its formulas again."""
    return FORMULA.sub(lambda found: f"${checked_tex(found[1])}$", text)


def checked_tex(formula: str) -> str:
    """The TeX of a marked formula. Every writer takes it from here, so none can be given anything else."""
    tex, at = formula.replace(_SPACE, " "), 0
    while at < len(tex):
        token = _TOKEN.match(tex, at)
        if token is None:
            raise refusal(tex, f"It cannot hold {quoted(tex[at])} there. Write a symbol by its TeX name.")
        if token["command"] and token["command"] not in COMMANDS:
            raise refusal(tex, f"\\{token['command']} is not among the commands that a figure knows.")
        if token[0] == r"\text":
            raise refusal(tex, r"\text takes plain words, in braces.")
        at = token.end()
    return tex


def as_mathtext(formula: str) -> str:
    return f"${_respelt(checked_tex(formula), _AS_TEX_SETS_IT)}$"


def as_mathml(formula: str) -> str:
    from math_core import LatexToMathML

    return LatexToMathML(fancy_error=False).convert_with_local_state(checked_tex(formula), displaystyle=False)


def _respelt(tex: str, spellings: dict[str, str]) -> str:
    for pattern, replacement in spellings.items():
        tex = re.sub(pattern, replacement, tex)
    return tex


def refusal(tex: str, reason: str) -> InputError:
    shown = tex if len(tex) <= 60 else f"{tex[:60]}…"
    return InputError(f"The formula ${shown}$ cannot be typeset. {reason}")
