"""Reading and writing generating vectors and points.

writing   a vector in the LDData format, and points as CSV
rows      splits the text of a vector file into rows of integers and comments
reading   `read_lattice`, which recognises the format from those rows
"""
