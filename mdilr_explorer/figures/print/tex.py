"""Plain Unicode text as LaTeX that prints it literally, in any document's font encoding."""

import re
import unicodedata

from mdilr_explorer.figures.model.mathematics import checked_tex

from .markup import TextRun, runs

# What pdflatex has no glyph for prints as its code point; the Unicode engines get the character itself.
FALLBACK = (
    r"\def\mdilrChar#1#2{\ifdefined\Umathchar#1\else"
    r"\ifcsname u8:\detokenize{#1}\endcsname#1\else[U+#2]\fi\fi}"
    "\n"
    r"\def\mdilrOT{OT1}\def\mdilrAscii#1"
    r"{{\expandafter\ifx\csname f@encoding\endcsname\mdilrOT\ttfamily\fi\char#1}}"
)

# In LaTeX's default encoding these three are a rule and two accents, unless they are set in typewriter type.
_TEXT = (
    {c: rf"\mdilrAscii{{{ord(c)}}}" for c in "_^~"}
    | {c: f"\\{c}" for c in "%&$#{}"}
    | {
        "\\": r"\textbackslash{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "–": r"\textendash{}",
        "—": r"\textemdash{}",
        "…": r"\dots{}",
        "\N{NO-BREAK SPACE}": "~",
        "\N{THIN SPACE}": r"\,",
        "\N{NARROW NO-BREAK SPACE}": r"\,",
    }
)
_SYMBOL_NAMES = (
    "×times ·cdot ⋅cdot ±pm ≈approx ≤leq ≥geq ≠neq ≡equiv ∼sim ∝propto ∞infty ∈in ∑sum ∏prod ∫int √surd "
    "∂partial →rightarrow ←leftarrow ↦mapsto ↔leftrightarrow ⌈lceil ⌉rceil ⌊lfloor ⌋rfloor ⟨langle ⟩rangle "
    "⊥perp ⋯cdots ∗ast ★star ℓell µmu ≪ll ≫gg ϕphi ϵepsilon φvarphi εvarepsilon λlambda ΛLambda αalpha βbeta "
    "γgamma δdelta ζzeta ηeta θtheta ιiota κkappa μmu νnu ξxi πpi ρrho σsigma ςvarsigma τtau υupsilon χchi "
    "ψpsi ωomega ΓGamma ΔDelta ΘTheta ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_MATH = {word[0]: f"\\{word[1:]}" for word in _SYMBOL_NAMES.split()} | {"−": "-", "‖": r"\|", "′": "'"}
_MATH |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", (rf"\mathrm{{{c}}}" for c in "ABEZHIKMNOPTXo"), strict=True))
_ACCENTS = {"\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0307": "."}
# These exist in T1, but not in LaTeX's default encoding.
_T1_ONLY = '"«»‹›‚„ÐðÞþĐđŊŋĄąĘęĮįŲųǪǫ˛'


def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character in _MATH:
        return f"${{{_MATH[character]}}}$"
    if character in _T1_ONLY:
        letter = r"\textquotedbl" if character == '"' else character
        return rf"{{\fontencoding{{T1}}\selectfont {letter}}}"
    if character.isascii():
        return character
    return rf"\mdilrChar{{{character}}}{{{ord(character):04X}}}"


def beyond_pdflatex(character: str) -> bool:
    """Whether pdflatex, as it comes, prints a code point for it. It has Latin letters and common signs."""
    latin = character < "ƀ" or "‐" <= character <= "⁄" or character in _ACCENTS
    return not (latin or character in _MATH or runs(character)[0].level)


def _literal(text: str) -> str:
    parts: list[str] = []
    for character in text:
        if unicodedata.combining(character) and character in _ACCENTS and parts:
            parts[-1] = f"\\{_ACCENTS[character]}{{{parts[-1]}}}"
        else:
            parts.append(_character(character))
    # Keep -- from becoming a dash, '' a quote, and two spaces one.
    return re.sub(r"([-', ])(?=\1)", r"\1{}", "".join(parts))


def _run(run: TextRun) -> str:
    if run.formula:
        return f"${{{checked_tex(run.text)}}}$"
    text = f"${run.text}$" if run.italic and run.text.isascii() and run.text.isalpha() else _literal(run.text)
    if run.level:
        return rf"${'^' if run.level > 0 else '_'}{{\mbox{{\mdilrScript {text}}}}}$"
    return text


def tex_text(line: str) -> str:
    return "".join(map(_run, runs(line)))


def usetex_text(line: str) -> str:
    """The line for matplotlib's `text.usetex`, whose preamble lacks the macros of a TikZ file."""
    text = tex_text(line).replace(r"\mdilrScript", r"\scriptsize")
    text = re.sub(r"\\mdilrAscii(\{\d+\})", r"\\texttt{\\symbol\1}", text)
    return re.sub(r"\\mdilrChar\{(.)\}\{\w+\}", r"\1", text)
