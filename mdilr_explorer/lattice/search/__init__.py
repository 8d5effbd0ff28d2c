"""Searches for a good generating vector.

korobov        `best_korobov`, which tries every parameter a
units          orders the residues mod n so that FFTs score all candidates for a component at once
exact_scores   those scores in long integers, for candidates that floats cannot tell apart
cbc            `cbc`, the component-by-component construction
"""
