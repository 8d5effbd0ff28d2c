"""How a user's Python function is called on real points. `from_python/` reads its formula.

arrays     `ArrayFunction`, for a function whose values are arrays or complex numbers
calling    `PythonFunction`: its arguments, and the check that a value depends on its own point alone
values     from what it returns to floats, and their precision
user_code  what its code shows without a call, such as whether it may count its calls
"""
