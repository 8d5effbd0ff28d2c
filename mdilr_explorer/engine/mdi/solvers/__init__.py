"""One way to carry a state from axis to axis in each module."""
