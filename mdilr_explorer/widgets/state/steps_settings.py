"""The settings of the panel Step by step."""

from traitlets import HasTraits

from . import fields
from .bounds import MAX_D


class StepsSettings(HasTraits):
    steps_formula = fields.Formula("x1^2 + x1*x2 + x2^2")
    steps_view = fields.Choice("symbolic", ("symbolic", "plan"))
    steps_m = fields.Integer(1, 1, 3)
    steps_step = fields.RealNumber(1, 0, MAX_D)
    steps_expand = fields.Flag(False)
    steps_cut = fields.Integer(3, 1, MAX_D - 1)
    # The shared lattice's grid, or one of the panel's own with `steps_nodes` on each of `steps_d` axes.
    steps_grid = fields.Choice("lattice", ("lattice", "even"))
    steps_nodes = fields.Integer(6, 2, 1000)
    steps_d = fields.Integer(6, 1, MAX_D)
