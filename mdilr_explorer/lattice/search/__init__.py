"""Searches for a good generating vector."""
