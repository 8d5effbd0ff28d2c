"""Searches for a good generating vector.

korobov        `best_korobov`, which tries every parameter a
units          orders the residues mod n so that FFTs score all candidates for a component at once
exact_scores   those scores in long integers, for candidates that floats cannot tell apart
construction   chooses one component from those scores
embedded       chooses one that is good at several powers of two
cbc            `cbc`, the component-by-component construction
"""
