"""Figures of merit: numbers that say how good a lattice is."""
