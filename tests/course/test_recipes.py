"""The recipe for a new route in docs/internals.md works as it is written."""

import math
import re
import textwrap

import mdilr_explorer as mx
from mdilr_explorer.engine.quad import arguments, routes, solving
from tests.course.pages import ROOT


def test_the_recipe_for_a_route(monkeypatch):
    page = (ROOT / "docs" / "internals.md").read_text(encoding="utf-8")
    section = page.partition("\n## Adding a route\n")[2].partition("\n## ")[0]
    method, row, trial = map(textwrap.dedent, re.findall(r"```py\n(.*?)```", section, re.DOTALL))
    names = {**vars(routes), "mx": mx}
    exec(f"{method}\nroute = {row}", names)  # noqa: S102
    monkeypatch.setattr(solving, "ROUTES", (*routes.ROUTES, names["route"]))
    monkeypatch.setattr(arguments, "METHODS", (*routes.METHODS, names["route"].method))
    exec(trial, names)  # noqa: S102
    result = names["result"]
    assert (result.method, result.status) == ("midpoints", "converged")
    assert abs(result.value - math.pi / 2) <= result.error
