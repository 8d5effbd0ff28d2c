"""Lattice rules for integrals in many dimensions, and Zhong and Feng's MDI-LR algorithm for summing them.

The public interface is the names in `__all__`, and the members without a leading underscore of what they
return. The modules inside the package are internal.

Examples
--------
>>> import mdilr_explorer as mx
>>> lattice = mx.korobov(n=81, a=7, d=2)
>>> round(mx.integrate("x1 + x2", lattice).value, 4)
0.9877
"""

import lazy_loader as _lazy_loader

__version__ = "0.1.0"

# __init__.pyi lists the public names. Each is imported on first use, so that a command or a visitor's kernel
# pays only for what it touches.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
