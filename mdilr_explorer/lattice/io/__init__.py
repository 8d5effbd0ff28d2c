"""Reading and writing generating vectors and points."""
