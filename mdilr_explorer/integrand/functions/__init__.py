"""The one-argument functions of the formula language, with one record for each.

table     the records, in `FUNCTIONS`. To add a function, add a record there and touch nothing else.
record    `MathFunction`: what each field of a record means
points    `SpecialPoints`: where a function turns, jumps or has a pole
scaled    `Scaled`: arrays of numbers outside the range of floats
anchored  building blocks for arguments given as anchor + offset
"""

from .record import MathFunction
from .table import FUNCTIONS

__all__ = ["FUNCTIONS", "MathFunction"]
