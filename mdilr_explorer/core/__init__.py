"""What every other folder needs. Nothing here imports the rest of the package.

errors        The exceptions and the warning that the package raises.
limits        Bounds on time, memory and threads; progress and cancellation.
progress_bar  The bar that `progress=True` shows.
isolation     Keeping the caller's NumPy error state out of the package's arithmetic.
seeds         Reading a `seed` argument.
work          Work that is counted instead of timed, and computations that take turns by that count.
clock         Clocks that leave out the time spent compiling.
parallel      Tasks spread over threads or an executor.
jit           The decorators that compile and cache Numba kernels.
kernel_cache  The key of a cached kernel, and the repair of damaged cache files.
fused         Fused multiply-add for kernels, also on processors without it.
integers      Reading and printing integers of any size, and quoting a user's input in a message.
reals         Real numbers beyond the range of floats, the package's mpmath context, and printing.
text          Decoding a text file whose encoding is not known.
files         Writing a file so that a failure leaves the old one whole.
"""
