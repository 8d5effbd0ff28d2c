"""Rank-1 lattices: their points, grids, figures of merit, constructions and files.

Each line imports only from the lines above it. The exceptions are the convenience methods of `Lattice`
(`grid`, `engine`, `save`, `dual_points` and `shortest_dual`), which import their module when called.

    points       the coordinates {j·z/n}, shifts and the tent transform, on arrays
    rank1        `Lattice`, `korobov` and `fibonacci`
    merit/       figures of merit, their weights, and the dual lattice
    grid/        the tensor grid that the paper's transformation makes of a lattice
    search/      searches for a good generating vector
    io/          reading and writing vector files
    qmc_engine   a lattice as a SciPy QMC engine
    warm_up      compiles the Numba kernel of the figures of merit ahead of its first use
"""
