"""The settings that belong to one panel each. A setting's name starts with its panel's name.

Programs and links that leave a setting out rely on its default, so a default never changes. To open the
served app on another view, add a version to `LINK_DEFAULTS`.
"""

from typing import Any

from traitlets import HasTraits

from mdilr_explorer.lattice.merit.weights import check_typed_weights

from . import fields

MAX_D = 1000
MAX_DIGITS = 10_000
LARGEST = 10**MAX_DIGITS

#: For each version of the links, what it assumes in place of the defaults below. The latest comes last.
LINK_DEFAULTS: dict[str, dict[str, Any]] = {
    "1": {},
    "2": {
        "error_against": "d",
        "error_max_N": 100_000,
        "error_budget": 0.05,
        "paper_test": "3",
        "quality_extend": True,
    },
}
#: The served app opens on the views of the latest version.
SERVED_DEFAULTS = list(LINK_DEFAULTS.values())[-1]


class PanelSettings(HasTraits):
    # Lattice
    lattice_stage = fields.RealNumber(2, 0, 3)

    # Ghost points
    ghosts_view = fields.Choice("where", ("where", "count", "rules"))

    # Error and CPU
    error_against = fields.Choice("n", ("n", "N", "d"))
    error_max_n = fields.Integer(10**10 + 1, 10, LARGEST)
    error_max_N = fields.Integer(100, 3, 10**9)
    error_max_d = fields.Integer(MAX_D, 2, MAX_D)
    error_fixed_a = fields.Flag(False)
    error_curves = fields.Choices(
        ("slr", "imp", "mdi"), ("slr", "imp", "mdi", "completed", "mc", "sobol", "gauss", "shifted")
    )
    error_budget = fields.RealNumber(0.2, 0.01, 2)
    error_clock = fields.Choice("cpu", ("cpu", "wall"))
    error_fits = fields.Flag(True)

    # Step by step
    steps_formula = fields.Formula("x1^2 + x1*x2 + x2^2")
    steps_view = fields.Choice("symbolic", ("symbolic", "plan"))
    steps_m = fields.Integer(1, 1, 3)
    steps_step = fields.RealNumber(1, 0, MAX_D)

    # The paper
    paper_test = fields.Choice("1", "1234567")
    paper_max_points = fields.Choice("1e7", ("1e7", "1e8", "1e9"))

    # Quality
    quality_view = fields.Choice("merit", ("merit", "dual", "projections", "cbc"))
    quality_merit = fields.Choice("p2", ("p2", "p4", "p6", "unanchored", "anchored"))
    quality_weights = fields.Words("1/i^2", check_typed_weights)
    quality_orders = fields.Words("", check_typed_weights)
    quality_formula = fields.Formula("periodic")
    quality_extend = fields.Flag(False)
    quality_shift = fields.RealNumber(0, 0, 1)
    quality_step = fields.Integer(2, 1, MAX_D)
