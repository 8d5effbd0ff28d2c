"""The tree that is read from a Python function: its parts, its finishing and its text.

leaves         numbers, subscripts and coefficients, from arrays of their values
chains         finds the runs of additions or multiplications that a Python loop leaves
rolling        turns the terms of such a run back into one sum or product
complex_parts  splits a tree with complex numbers into two real ones
branches       turns np.where into arithmetic on indicators
finish         runs those passes, and names the indices and the arrays
text           the tree as the text of a formula
"""
