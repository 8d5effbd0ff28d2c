"""The solver that takes any term, by carrying a table from axis to axis."""
