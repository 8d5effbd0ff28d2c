"""The settings of the panels that measure errors and times."""

from traitlets import HasTraits

from mdilr_explorer.lattice.merit.weights import check_typed_weights

from . import fields
from .bounds import LARGEST, MAX_D


class StudySettings(HasTraits):
    # Error and CPU
    error_against = fields.Choice("n", ("n", "N", "d"))
    error_max_n = fields.Integer(10**10 + 1, 10, LARGEST)
    error_max_N = fields.Integer(100, 3, 10**9)
    error_max_d = fields.Integer(MAX_D, 2, MAX_D)
    error_fixed_a = fields.Flag(False)
    error_curves = fields.Choices(
        ("slr", "imp", "mdi"), ("slr", "imp", "mdi", "completed", "mc", "sobol", "gauss", "shifted", "sparse")
    )
    error_budget = fields.RealNumber(0.2, 0.01, 2)
    error_clock = fields.Choice("cpu", ("cpu", "wall"))
    error_fits = fields.Flag(True)
    error_repeats = fields.Integer(1, 1, 1000)
    error_tent = fields.Flag(False)
    error_weights = fields.Words("", check_typed_weights)
    error_lattice = fields.Choice("cbc", ("cbc", "own"))

    # The paper
    paper_test = fields.Choice("1", "1234567")
    paper_max_points = fields.Choice("1e7", ("1e7", "1e8", "1e9"))
