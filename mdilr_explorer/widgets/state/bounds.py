"""The largest values that a setting takes."""

MAX_D = 1000
MAX_DIGITS = 10_000
LARGEST = 10**MAX_DIGITS
