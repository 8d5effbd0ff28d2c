"""The settings of the Discrepancy panel."""

from traitlets import HasTraits

from . import fields

#: Squares, for the grid, and powers of 2, for Sobol' points.
POINT_COUNTS = (16, 64, 256, 1024)
LAST_SEED = 10**9


class DiscrepancySettings(HasTraits):
    discrepancy_points = fields.Choice("64", map(str, POINT_COUNTS))
    # The box reaches from the origin to this corner.
    discrepancy_x = fields.RealNumber(0.55, 0, 1)
    discrepancy_y = fields.RealNumber(0.8, 0, 1)
    # Whether each set of points is shown with its own worst box instead.
    discrepancy_worst = fields.Flag(False)
    discrepancy_seed = fields.Integer(0, 0, LAST_SEED)
