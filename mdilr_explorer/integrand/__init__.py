"""The formula language, its tree and the catalogue."""
