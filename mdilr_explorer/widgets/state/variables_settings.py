"""The settings of the panel "Which variables matter"."""

from traitlets import HasTraits

from . import fields
from .bounds import MAX_D
from .box import BoxField


class VariablesSettings(HasTraits):
    variables_formula = fields.Formula("exp(sum(x[i]/(1 + (i - 20)^2)))")
    variables_d = fields.Integer(30, 1, MAX_D)
    variables_box = BoxField("0, 1")
    # Whether the lattice for f is built, and compared with other rules.
    variables_compare = fields.Flag(False)
