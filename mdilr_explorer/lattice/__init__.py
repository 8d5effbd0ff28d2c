"""Points, the grid and its ghosts, constructions, figures of merit and vector files."""
