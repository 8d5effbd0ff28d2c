"""Direct sums: the integrand is evaluated at every node of a rule, and the values are averaged.

A formula is compiled to a short program, which one Numba kernel interprets on blocks of up to 512 nodes. A
Python function is called on the same blocks. The means returned here leave out the volume of the box.

rules         The entry points. Each one checks the cost of a sum, chooses its nodes and returns the mean.
nodes         The nodes of each rule, made block by block.
summands      The integrand, compiled or not, with its cost and its sum over a batch of blocks.
streaming     A long sum cut into pieces for threads or an executor, with progress reports.
totals        Partial sums in 128 bits and of any size.
failure       The error for an integrand that is not finite at a node.
compiler      From the tree of a formula to a program. It builds on the next two.
arithmetic    The instructions for each arithmetic operation, with constants folded.
assembly      Loops, register allocation and the final layout of a program.
folding       Recognises the loops that run as one instruction.
interpreter/  The instruction set, and the kernel that runs a program.
"""

from .rules import direct_mean, direct_seconds, node_count, shifted_means, tensor_mean, warm_up

__all__ = ["direct_mean", "direct_seconds", "node_count", "shifted_means", "tensor_mean", "warm_up"]
