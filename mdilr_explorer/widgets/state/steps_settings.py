"""The settings of the panel Step by step."""

from traitlets import HasTraits

from . import fields
from .bounds import MAX_D


class StepsSettings(HasTraits):
    steps_formula = fields.Formula("x1^2 + x1*x2 + x2^2")
    steps_view = fields.Choice("symbolic", ("symbolic", "plan"))
    steps_m = fields.Integer(1, 1, 3)
    steps_step = fields.RealNumber(1, 0, MAX_D)
