"""The interpreter that runs a compiled formula. Numba compiles it once, and it serves every formula.

It works on a *block* of up to 512 nodes at a time, one node in each *lane*, so that every instruction is a
short loop which the processor vectorises. A *batch* is a run of blocks that is summed in one call.

program     The instruction set, and the `Program` that the compiler writes.
batch       The form in which nodes are handed over.
execution   The main loop, and `BatchRun`, which is the way in from Python.
floats      Each instruction in ordinary floats: the fast path.
folds       A whole sum or product of simple terms as one instruction.
extended    Each instruction on numbers m·2^e, for values that floats cannot hold.
generic     Functions without an instruction of their own, computed in Python from their records.
elementary  exp, log, sin and others, written so that they vectorise.
machine     Polynomials, access to the bits of a float, and raw pointers.

`program`, `batch` and `generic` can be imported without loading Numba.
"""
