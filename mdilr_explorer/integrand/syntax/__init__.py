"""From the text of a formula to its tree. `parser.parse` takes these steps in turn.

spelling   characters to words: `2x₁²` becomes the number 2, the variable x1, a power sign and the number 2
grammar    words to nested phrases, which record what was written and where
ambiguity  refuses phrases that people read in two ways, such as `1/2x`
parser     phrases to a tree, with names and indices resolved
"""
