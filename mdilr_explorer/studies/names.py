"""What the app calls each rule and each curve: one plain name, with the paper's abbreviation after it.

The keys are the library's own names, as `integrate(rule=…)` and `sweep(curves=…)` take them.
"""

RULE_NAMES = {
    "lattice": "lattice rule (SLR)",
    "completed": "completed rule",
    "improved": "cell centres (Imp-LR)",
}

CURVE_NAMES = {
    "SLR": RULE_NAMES["lattice"],
    "SLR iterated": "lattice rule, axis by axis",
    "Imp-LR": RULE_NAMES["improved"],
    "MDI-LR": "cell centres, axis by axis (MDI-LR)",
    "MDI-LR symbolic": "axis by axis with symbols (the paper's MDI-LR)",
    "completed": RULE_NAMES["completed"],
    "completed iterated": "completed rule, axis by axis",
    "Monte Carlo": "Monte Carlo",
    "Sobol": "Sobol points",
    "Gauss": "Gauss rule",
    "shifted lattice": "shifted lattice",
    "sparse grid": "sparse grid",
}

#: For a curve of values or errors that stands for both ways to sum the improved rule.
IMPROVED_BOTH_WAYS = "cell centres (Imp-LR = MDI-LR)"


def plain_name(curve: str) -> str:
    """A curve that is not listed has the name that a user gave to their lattice."""
    return CURVE_NAMES.get(curve, curve)


def short_name(curve: str) -> str:
    """The paper's abbreviation if it has one, for a note beside a picture that gives the full name."""
    return curve if curve in ("SLR", "Imp-LR", "MDI-LR") else plain_name(curve)


def capitalised(name: str) -> str:
    """The name as it starts a sentence or a heading. `str.capitalize` would turn SLR into slr."""
    return name[:1].upper() + name[1:]
