"""Reading and writing generating vectors and points.

writing      a vector in the LDData format, and points as CSV
printouts    removes and checks the marks that R, Matlab and pandas print around a vector
rows         splits the text of a vector file into titles, rows of cells and comments
columns      picks the cells that hold components out of a wider table
layouts      recognises the format from those rows, and checks that nothing is missing or added
source_code  reads the one list that a piece of a program gives
reading      `read_lattice`, which also reads JSON and `.npy`
"""
