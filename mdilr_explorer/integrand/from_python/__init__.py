"""Read the formula of a Python function by calling it with a stand-in array. Imports run down this list.

reading       `with_reading`, which traces a function and compares the result with it at real points
check_points  those points
tracing       runs the function on a stand-in, once for each way through its `if`s
adapting      makes a copy of the function that uses the replacements
replacements  versions of np.asarray, math.exp and the like that accept a stand-in
distributions versions of the methods of SciPy's distributions
arrays/       the stand-in, and NumPy's functions for it
formula/      tidies the tree that the stand-in gives
budget        a bound on the work
unreadable    the exception that ends a reading
"""
