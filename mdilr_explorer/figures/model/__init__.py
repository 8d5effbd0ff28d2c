"""Immutable descriptions of figures, which know nothing of any plotting library."""
