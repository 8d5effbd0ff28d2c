"""Python functions as integrands: how one is called, and how its formula is read."""
