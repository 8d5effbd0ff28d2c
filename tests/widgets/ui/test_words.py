"""Markup, MathML, and the library's messages as the page shows them."""

import ast
import re
from html import unescape
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.integrand.functions import FUNCTIONS
from mdilr_explorer.integrand.latex import latex
from mdilr_explorer.integrand.syntax.parser import parse
from mdilr_explorer.widgets.state.glossary import GLOSSARY
from mdilr_explorer.widgets.ui.markup import to_html, to_plain, verbatim, with_terms
from mdilr_explorer.widgets.ui.mathml import to_mathml
from mdilr_explorer.widgets.ui.messages import for_page
from tests.widgets.wire import Wire

PACKAGE = Path(mx.__file__).parent
TYPED = st.lists(st.sampled_from([*"$[]*\\|^_<>&\"'x(1) ", "[[ghost]]", "<img src=x>", "**"])).map("".join)


def strings_in(path):
    """The string literals of a module other than its docstrings, with 7 for each value of an f-string."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    skipped = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    skipped |= {id(part) for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
    for node in (node for node in nodes if id(node) not in skipped):
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "7" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def test_variables_are_italic_and_terms_carry_their_definition():
    html = to_html("With $a$ fixed, $log n^(1/d)$ [[Ghosts]] and [[it|slr]]")
    assert re.findall(r"<var>(\w+)</var>", html) == ["a", "n", "d"]
    assert [unescape(text)[:18] for text in re.findall(r'data-definition="(.*?)"', html)] == [
        GLOSSARY["ghost"][:18],
        GLOSSARY["slr"][:18],
    ]
    assert to_plain("$n^(1/d)$ **[[it|slr]]** [[unknown]]") == "n^(1/d) it [[unknown]]"


@given(TYPED)
def test_typed_text_stays_text(text):
    html = to_html(f"**{'x'}** {verbatim(text)}").removeprefix("<b>x</b> ")
    assert "<" not in html
    assert unescape(html) == text
    assert "<img" not in to_html(text)


def test_a_tour_gets_terms_but_not_in_code_or_links():
    inert = '<code>[[ghost]]</code> <a href="?[[grid]]">[[grid]]</a> [[1, 2]]'
    assert with_terms(inert) == inert
    assert "mx-term" in with_terms("<p>a [[ghost]]</p>")


def test_every_term_that_the_app_uses_is_in_the_glossary():
    modules = [path for path in (PACKAGE / "widgets").rglob("*.py") if path.name != "markup.py"]
    used = {
        term for path in modules for text in strings_in(path) for term in re.findall(r"\[\[.+?\]\]", text)
    }
    assert len(used) > 10
    assert [term for term in used if "7" not in term and "mx-term" not in to_html(term)] == []


def test_every_function_and_catalogue_entry_is_typeset():
    deep = "sin(" * 99 + "x1" + ")" * 99
    for formula in [
        deep,
        *(f"{name}(x1)" for name in FUNCTIONS if name != "rint"),
        *(e.formula for e in mx.catalogue.values()),
    ]:
        mathml = to_mathml(latex(parse(formula)))
        assert "<mi>x</mi>" in mathml
        assert "\\" not in mathml


def test_a_formula_breaks_only_at_its_outermost_signs():
    pieces = to_mathml(r"g = \frac{a + b}{2} - \left(c + e\right)").split("<wbr>")
    assert [re.sub(r"<.*?>", "", piece) for piece in pieces] == ["g", "=a+b2", "−(c+e)"]


def test_a_long_sum_breaks_within_a_function_too():
    terms = "+".join(f"sin({k}*x1 + x2)" for k in range(1, 13))
    assert to_mathml(latex(parse(f"cos(exp({terms}))^2"))).count("<wbr>") == 11
    assert "<wbr>" not in to_mathml(latex(parse(f"1/exp({terms})")))


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            'It is slow. Raise max_seconds, choose a smaller n, or try method="mdi".',
            "It is slow. Choose a smaller n.",
        ),
        ('It is long. Lower d, a or m, or use method="auto".', "It is long. Lower d, a or m."),
        ("Rounding allows no more: raise rtol, or give atol.", "Rounding allows no more."),
        ("It takes 9 s, and the bound (max_seconds) is 2 s.", "It takes 9 s, and the bound is 2 s."),
        ('It needs rule="lattice". Set max_order.', "It needs the lattice rule."),
        (
            "quad gets only 2 digits at x_1 = 0.5, i=1..d.",
            "The integrator gets only 2 digits at x_1 = 0.5, i=1..d.",
        ),
    ],
)
def test_the_page_keeps_the_cause_and_the_advice_that_can_be_followed(message, shown):
    assert for_page(message) == shown


def test_no_remedy_in_the_library_reaches_the_page_with_an_option():
    option = re.compile(r"max_seconds|max_order|\b[ar]tol\b|\b(method|rule|shifts|bounds|axes|vectorized)=")
    folders = ("core", "engine", "integrand", "lattice", "studies")
    texts = [
        text for folder in folders for path in (PACKAGE / folder).rglob("*.py") for text in strings_in(path)
    ]
    remedies = [text for text in texts if option.search(text) and text.endswith(".")]
    assert len(remedies) > 10
    assert [
        text for text in remedies if option.search(for_page(f"It failed. {text[0].upper()}{text[1:]}"))
    ] == []


@pytest.mark.filterwarnings("ignore:This x is read")
def test_a_spelling_with_two_readings_gets_a_warning_beside_the_formula():
    wire = Wire(mx.panel("ghosts", ghosts_view="rules"))
    wire.enter("Formula", "x*x2")
    assert "x1" in wire.find(label="Formula")["caution"]
    wire.enter("Formula", "x1*x2")
    assert not wire.find(label="Formula")["caution"]
    wire.view.close()
