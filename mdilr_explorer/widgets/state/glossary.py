"""The terms that the app defines where they appear. Text refers to one as [[key]]; see ui/markup.py.

Each definition is for a student who has not met lattice rules, and may use $…$ for its variables.
"""

GLOSSARY = {
    "integral": "The integral of $f$ over a box is the mean value of $f$ there, times the volume of the box.",
    "integrand": "The function $f$ that is being integrated.",
    "dimension": "The number $d$ of variables of $f$. Each variable is one axis of the box.",
    "box": "The region of integration: an interval on each axis. The unit cube has [0, 1] on every axis.",
    "distribution": "How likely each value of a random variable is. You can type normal(mean, sd), "
    "uniform(low, high), lognormal(mu, sigma), exponential(rate), gamma(shape, rate), beta(a, b) or "
    "t(degrees).",
    "expectation": "The mean of $f$ when its variables are random: the integral of $f$ times their density.",
    "quantile": "The quantile of $u$ is the value below which a random variable falls with probability $u$. "
    "Quantiles turn points spread evenly over [0, 1] into points that follow the distribution.",
    "rule": "A recipe that estimates an integral by a mean of $f$ over chosen points.",
    "node": "A point at which a rule evaluates $f$.",
    "grid": "A tensor grid: choose some values on each axis, and take every combination of them. "
    "With 10 values on each of $d$ axes it has $10^d$ nodes.",
    "lattice": "The $n$ points $j·z/n$ for $j = 0, …, n − 1$, where each coordinate keeps only its "
    "fractional part. They spread evenly over the unit cube.",
    "generating vector": "The $d$ integers $z$ that define a lattice. Each point is one step of $z/n$ from "
    "the last, wrapping round at the faces of the cube.",
    "korobov": "A Korobov lattice has the generating vector $z = (1, a, a^2, …)$, so $a$ alone sets it.",
    "ghost": "A node of the grid that no lattice point lands on. Ghosts must be added before the sum can be "
    "taken axis by axis, and they change its value.",
    "shear": "A map that slides each row of points sideways, in proportion to its height, so that slanted "
    "lines stand upright.",
    "snap": "Rounding each coordinate down to the nearest line of the grid.",
    "cell centre": "The grid cuts the cube into equal small boxes, its cells. Taking the mean of "
    "$f$ at their centres is the midpoint rule on every axis.",
    "divisor chain": "A generating vector in which each entry divides the next, as in $(1, a, a^2, …)$. "
    "The paper's map to a grid needs one.",
    "slr": "Standard lattice rule: the mean of $f$ over the $n$ points of the lattice, taken one by one.",
    "completed": "The completed rule: the mean of $f$ over the lattice points and the ghosts together.",
    "imp-lr": "The mean of $f$ over the cell centres of the lattice's grid, taken one by one. The paper "
    "calls it the improved lattice rule, Imp-LR.",
    "mdi-lr": "Multilevel dimension iteration lattice rule, by Zhong and Feng. It gives the mean of $f$ at "
    "the cell centres, but sums one axis at a time.",
    "dimension iteration": "Summing over a grid one axis at a time. Each step removes one variable from the "
    "formula, so the work adds up over the axes where it would otherwise multiply.",
    "direct sum": "Evaluating $f$ at every node in turn, and adding up the values.",
    "iteration": "Putting one node of one axis into the formula. A grid of 7 × 12 nodes takes 7 + 12.",
    "symbolic": "The paper's way to iterate: a computer algebra system puts the nodes into the formula, and "
    "simplifies it after each axis.",
    "monte carlo": "The mean of $f$ over random points. Its error falls like $n^(−1/2)$ in any dimension: "
    "one more digit takes 100 times the points.",
    "sobol": "Sobol points are another evenly spread family, built from binary digits.",
    "gauss": "A Gauss rule puts unevenly spaced, weighted nodes on each axis. For smooth $f$ a few of them "
    "give many digits.",
    "sparse grid": "Smolyak's rule: a weighted sum of small grids, each fine on a few axes and coarse on the "
    "others. It suits very smooth integrands.",
    "shift": "Moving every point by the same vector, wrapping round at the faces of the cube. Several random "
    "shifts give several estimates, whose spread measures the error.",
    "tent": "The tent transform takes each coordinate $x$ to $1 − |2x − 1|$. It folds the cube in half on "
    "every axis, and stretches it to its old size. The integral stays the same.",
    "typical error": "The root of the mean of the squared errors, over all the random throws.",
    "discrepancy": "The largest gap between a box's share of the points and its area, over all boxes with a "
    "corner at the origin (the star discrepancy). Times the variation of $f$, it bounds the error of the "
    "mean of $f$ over the points.",
    "relative error": "The error divided by the true value. $10^(−3)$ means about three correct digits.",
    "cpu time": "The time for which the processor worked on the sum. Wall time also counts any waiting.",
    "fixed cost": "The time to read the formula and plan the sum, which is the same however few the points.",
    "power law": "A curve $y = c·x^p$. On logarithmic axes it is a straight line of slope $p$.",
    "r²": "How well a fitted curve matches the points: 1 is perfect, and near 0 it explains nothing.",
    "extrapolated": "Not measured: the sum would take too long, so its time is scaled up from a shorter one.",
    "operation": "The unit of work here. To evaluate a formula at one node takes one operation for each of "
    "its variables, numbers and operators.",
    "coprime": "Two integers are coprime if they share no factor. If $a$ and $n$ do share one, several "
    "points of the lattice have the same coordinate.",
    "merit": "A figure of merit scores a lattice by its largest error over a whole class of integrands. "
    "Lower is better.",
    "worst-case error": "The largest error that a rule makes on any integrand of unit size in a given class.",
    "weights": "Numbers that say how much each axis matters to the integrands of interest.",
    "sobol index": "The share of the variance of $f$ that a variable causes alone is its first-order index. "
    "With all that it causes together with others, it is its total index.",
    "main effect": "The mean of $f$ when one variable is held fixed and all others vary, minus the mean of "
    "$f$. Its variance is what that variable causes alone.",
    "mean dimension": "How many variables act together, on average over the variance of $f$. It is the sum "
    "of the total Sobol' indices: 1 if $f$ is a sum of functions of one variable, and at most $d$.",
    "dual lattice": "The integer vectors $h$ for which $h·z$ is a multiple of $n$. The lattice cannot tell a "
    "wave of frequency $h$ from a constant, so those waves make up its whole error.",
    "wave": "The wave of frequency $h = (h_1, h_2)$ is cos$(2π·h·x)$. It has $h_1$ crests across the square "
    "and $h_2$ up it, and its integral is 0 unless $h$ is (0, 0).",
    "fourier coefficient": "The amount of one wave, of frequency $h$, in $f$.",
    "projection": "The points seen on two of the axes, with the other coordinates left out.",
    "cbc": "Component-by-component search: choose the entries of $z$ one at a time, each the best given "
    "those before it.",
}


def definition_of(reference: str) -> str | None:
    """For the inside of [[…]]: a term in any case, also in the plural, or "other words|term"."""
    key = reference.rpartition("|")[2].lower()
    return GLOSSARY.get(key) or GLOSSARY.get(key.removesuffix("s"))
