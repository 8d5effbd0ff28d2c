"""Numerical experiments. They return plain data, which figures, panels and commands show.

Each line imports only from the lines above it.

    table        `Table`, which prints, shows in a notebook and writes CSV
    attempts     a step whose failure leaves the other steps standing
    lattices     a lattice as plain integers, for requests that are compared and stored
    names        what the app calls each rule and curve
    progress     progress through steps of unequal length
    remembering  caches of measured parts, which Run again clears
    reference    the integral that errors are measured from
    samples      an integrand's values at points, and its remembered reference
    shading      an integrand on the unit square, as bands
    shifts       a lattice rule under many random shifts, beside Monte Carlo
    sweeps/      `sweep`: error and time along a family of lattices
    fourier      a rule's error as a sum of Fourier coefficients over the dual lattice
    discrepancy  a box's share of the points against its area, and the worst box
    ghosts       the number of ghosts against a, and the three rules on one integrand
    integral     what the Integrate tab computes
    iterations   the number of iterations against a
    quality      the figure of merit against a, the choices of CBC, and the worst pair of axes
    steps        dimension iteration for people to read: the symbolic steps and the numeric plan
    variables    which variables matter, and the errors of a lattice built for them
    paper/       `reproduce`: the paper's tests, run again
"""
