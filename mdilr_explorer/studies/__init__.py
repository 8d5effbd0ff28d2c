"""Sweeps, fits and the tables of the paper, as plain data."""
