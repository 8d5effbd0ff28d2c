"""What every other folder needs: errors, limits, clocks, Numba's flags, and exact integers and reals."""
