"""Dimension iteration on finer and finer nodes, for the integral itself."""
