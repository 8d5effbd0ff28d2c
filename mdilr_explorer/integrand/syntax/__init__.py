"""From the text of a formula to its tree. `parser.parse` takes these steps in turn.

characters  Unicode to ASCII: `x₁²` becomes `x_{1}^2`
heading     the optional start that names the function and its arguments, such as `f(x, y) =`
spelling    characters to words: `2x1` becomes the number 2 and the variable x1
brackets    matches the brackets, and tells whether a bar opens, closes or means "or"
grammar     words to nested phrases, which record what was written and where
ambiguity   refuses phrases that people read in two ways, such as `1/2x`
bare_x      the same for an x without a subscript, which may be the first axis or the whole vector
meaning     phrases to a tree, with names and indices resolved
habits      warns of documented spellings that mean something else in Python, Matlab or print

`phrase` defines the phrases, and `advice` has the messages for names and characters that the language lacks.
"""
