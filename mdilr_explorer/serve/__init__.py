"""The Voila server."""
