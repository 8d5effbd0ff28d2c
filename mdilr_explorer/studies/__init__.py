"""Numerical experiments. They return plain data, which figures, panels and commands show.

Each line imports only from the lines above it.

    table        `Table`, which prints, shows in a notebook and writes CSV
    names        what the app calls each rule and curve
    progress     progress through steps of unequal length
    reference    the integral that errors are measured from
    sweeps/      `sweep`: error and time along a family of lattices
    fourier      a rule's error as a sum of Fourier coefficients over the dual lattice
    ghosts       the number of ghosts against a, and the three rules on one integrand
    iterations   the number of iterations against a
    quality      the figure of merit against a, the choices of CBC, and the worst pair of axes
    steps        symbolic dimension iteration, one step at a time
    paper/       `reproduce`: the paper's tests, run again
"""
