"""Direct sums: the integrand evaluated at every node of a rule."""
