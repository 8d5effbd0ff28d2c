# The public names. Editors and type checkers read this file, and __init__.py makes `__all__` from it.

from .core.errors import AccuracyWarning as AccuracyWarning
from .core.errors import InputError as InputError
from .engine.anova.analysis import anova as anova
from .engine.integrate import integrate as integrate
from .engine.integrate import plan as plan
from .engine.quad.integral import quad as quad
from .engine.result import Result as Result
from .figures.draw import draw as draw
from .integrand.catalogue import catalogue as catalogue
from .lattice.io.reading import read_lattice as read_lattice
from .lattice.merit.evaluation import p_alpha as p_alpha
from .lattice.merit.evaluation import worst_case_error as worst_case_error
from .lattice.merit.weights import Weights as Weights
from .lattice.rank1 import Lattice as Lattice
from .lattice.rank1 import fibonacci as fibonacci
from .lattice.rank1 import korobov as korobov
from .lattice.search.cbc import cbc as cbc
from .lattice.search.korobov import best_korobov as best_korobov
from .studies.paper.reproduce import reproduce as reproduce
from .studies.sweeps.sweep import sweep as sweep
from .widgets.explorer import Explorer as Explorer
from .widgets.explorer import panel as panel

__version__: str
