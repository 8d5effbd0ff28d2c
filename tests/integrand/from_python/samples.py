"""Functions of D variables, written in the many ways in which people write them."""

import functools
import math
from math import exp, pi, sqrt

import numpy as np
import numpy.linalg as la
import scipy.linalg
import scipy.sparse
import scipy.special as sc
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.stats import norm

D = 12
_generator = np.random.default_rng(1)
c, w = _generator.uniform(0.5, 1.5, D), _generator.uniform(0.2, 0.8, D)
A, B = _generator.normal(size=(D, D)) / D, _generator.normal(size=(3, D))
COVARIANCE = A @ A.T + np.eye(D)
BANDED = 2 * np.eye(D) - np.eye(D, k=1) - np.eye(D, k=-1)
ORDER = _generator.permutation(D)
GAUSSIAN = stats.multivariate_normal(w, np.diag(c))


def sobol_g(x):
    result = np.ones(len(x))
    for j in range(x.shape[1]):
        result *= (np.abs(4 * x[:, j] - 2) + c[j]) / (1 + c[j])
    return result


def dividing_loop(x):
    result = 1
    for column, a in zip(x.T, c, strict=True):
        result = result * (abs(4 * column - 2) + a) / (1 + a)
    return result


def rosenbrock(x):
    n, d = x.shape
    total = np.zeros(n)
    for i in range(d - 1):
        total += 100 * (x[:, i + 1] - x[:, i] ** 2) ** 2 + (1 - x[:, i]) ** 2
    return total


def bratley(x):
    total, product = np.zeros_like(x[:, 0]), np.ones_like(x[:, 0])
    for i in range(D):
        product *= x[:, i]
        total += (-1) ** (i + 1) * product
    return total


def double_loop(x):
    total = 0.0
    for i in range(D):
        for j in range(i):
            total -= A[i, j] * x[:, i] * x[:, j]
    return total


def asian_call(u):
    _, d = u.shape
    dt = 1 / d
    paths = 100 * np.exp(np.cumsum(0.03 * dt + 0.2 * np.sqrt(dt) * norm.ppf(u), axis=1))
    return math.exp(-0.05) * np.maximum(paths.mean(axis=1) - 100, 0)


def path_in_a_buffer(u):
    path = np.empty((u.shape[0], D + 1))
    path[:, 0] = 1.0
    for k in range(D):
        path[:, k + 1] = path[:, k] * np.exp(c[k] * (u[:, k] - 0.5))
    return path[:, 1:].mean(1)


def checks_its_input(x):
    x = np.atleast_2d(np.asarray(x, dtype=float))
    assert x.ndim == 2
    assert isinstance(x, np.ndarray)
    assert np.all(np.isfinite(x))
    if np.any(x < 0) or (x > 1).any():
        raise ValueError("outside the cube")
    return np.exp(-x.sum(-1))


def bump_by_mask(x):
    r = np.sum((x - 0.5) ** 2, axis=1)
    out = np.zeros(len(x))
    inside = r < 1
    out[inside] = np.exp(-1 / (1 - r[inside]))
    return out


def skips_empty_masks(x):
    out = np.zeros(len(x))
    low = x[:, 0] < 0.5
    if low.any():
        out[low] = x[low, 1]
    if not np.all(low):
        out[~low] = np.sqrt(x[~low, 0] - 0.5)
    return out


def stable_logistic(x):
    z = 3000 * (x[:, 0] - 0.5)
    return np.where(z >= 0, 1 / (1 + np.exp(-z)), np.exp(z) / (1 + np.exp(z)))


def masked_assignments(x):
    y = x - w
    y[y < 0] = 0
    y[x[:, 0] > 0.5, 1] *= 3
    total = y.sum(1)
    total[x[:, 2] < 0.3] += np.log(x[x[:, 2] < 0.3, 3])
    return total


def through_views(x):
    first, rest, copied = x[:, 0], x[:, 1:], x[:, [1, 2]]
    before = first + 0
    first *= 2
    rest[:, ::2] -= 1
    x **= 2
    copied += 5
    return before + first + rest.sum(1) + copied.prod(1) + x.T[3]


def changes_its_coefficients(x):
    scale, total = c.copy(), 0
    for _ in range(3):
        total = total + np.sin(x * scale).sum(1)
        scale *= 2
    return total


def builds_a_matrix(x):
    matrix = np.zeros((D, D))
    np.fill_diagonal(matrix, 2)
    np.fill_diagonal(matrix[1:], -1)
    matrix[0, -1] = 0.5
    return np.exp(-np.sum((x @ np.linalg.cholesky(matrix @ matrix.T)) ** 2, 1) / D)


def loop_over_rows(x):
    out = np.empty(len(x))
    for k, row in enumerate(x):
        out[k] = math.cos(row @ c)
    return out


def running_maximum(x):
    best = np.full(len(x), -np.inf)
    for j in range(D):
        best = np.maximum(best, c[j] * x[:, j])
    return best


def imports_inside(x):
    import numpy
    from scipy.stats import norm

    return numpy.prod([norm.cdf(x[:, j]) for j in range(D)], axis=0)


def with_out(x):
    y = np.empty_like(x)
    np.subtract(x, w, out=y)
    np.divide(1, y, out=y, where=y > 0.1)
    return y.sum(axis=1)


def genz(x, scale, shift):
    return 1 / np.prod(scale**-2 + (np.array(x) - shift) ** 2, axis=1)


class Model:
    def __init__(self):
        self.weights, self.prior = list(c), norm(0.5, 2)

    def kernel(self, x):
        return np.asarray(x) * self.weights

    def __call__(self, x):
        return np.exp(-self.kernel(x).sum(axis=1)) * self.prior.pdf(x[:, 0])


class Derived(Model):
    def kernel(self, x):
        return np.asarray(x) ** 2


NAMED = [
    sobol_g,
    dividing_loop,
    rosenbrock,
    bratley,
    double_loop,
    asian_call,
    path_in_a_buffer,
    checks_its_input,
    bump_by_mask,
    skips_empty_masks,
    stable_logistic,
    masked_assignments,
    through_views,
    changes_its_coefficients,
    builds_a_matrix,
    loop_over_rows,
    running_maximum,
    imports_inside,
    with_out,
    functools.partial(genz, scale=c, shift=w),
    Model(),
    Derived().__call__,
    GAUSSIAN.pdf,
    stats.multivariate_normal(w, COVARIANCE).logpdf,
]

ONE_LINERS = [
    lambda x: np.exp(-np.sum(c**2 * (x - w) ** 2, axis=1)),
    lambda x: np.cos(2 * np.pi * w[0] + x @ c),
    lambda x: (1 + np.dot(x, c)) ** -(D + 1),
    lambda x: np.cos(c @ x.T) + np.dot(w, x.T.copy()),
    lambda x: np.where(np.all(x[:, :2] < w[:2], axis=1), np.exp(x.dot(c)), 0),
    lambda x: np.exp(-(c[None, :] * np.abs(x - w[np.newaxis])).sum(axis=-1)),
    lambda x: pi ** (D / 2) * np.cos(la.norm(sc.ndtri(x), axis=1) / sqrt(2)),
    lambda x: la.norm(x - w, 1, axis=1) + la.norm(x, np.inf, 1) + scipy.linalg.norm(x, 3, axis=1),
    lambda x: la.norm(x[:, :6] - x[:, 6:], axis=1),
    lambda x: np.einsum("ij,ij->i", x, x) + np.einsum("...j,j", x, c),
    lambda x: np.exp(-np.einsum("ni,ij,nj->n", x - w, A, x - w)),
    lambda x: np.exp(-np.sum((x @ BANDED) * x, axis=1)),
    lambda x: np.exp(x @ np.diag(c)).prod(1) + (x @ scipy.sparse.csr_array(BANDED))[:, 3],
    lambda x: np.tanh(x @ B.T + 1) @ [1, -2, 3],
    lambda x: (x[:, None, :] @ A @ x[:, :, None])[:, 0, 0],
    lambda x: np.sum(la.solve(COVARIANCE, (x - w).T) ** 2, axis=0),
    lambda x: np.inner(x, c) + np.tensordot(x, c, 1) + np.vecdot(x, x) + np.outer(x[:, 0], c).sum(1),
    lambda x: np.triu(x[:, :, None] * x[:, None, :], 1).sum((1, 2)),
    lambda x: np.sum(np.cumprod(-x, axis=1), axis=1),
    lambda x: np.cumsum(x - 0.5, 1).max(1) + np.maximum.accumulate(x, axis=1).mean(1),
    lambda x: np.cumsum(x[:, ::-1] * c, axis=1)[:, ::-1] @ w + x.cumsum(1)[:, -1],
    lambda x: np.exp(-np.sum(np.diff(x, axis=1) ** 2, axis=1)),
    lambda x: np.sum(np.diff(x, 2, prepend=0, append=x[:, :1]) ** 2, 1),
    lambda x: np.sum(x * np.roll(x, 1, axis=1), axis=1) + x[:, ORDER] @ c + np.flip(x, 1)[:, 0],
    lambda x: np.trapezoid(np.exp(np.hstack([np.zeros((len(x), 1)), x]).cumsum(1)), dx=0.1),
    lambda x: np.c_[np.ones(len(x)), x[:, :2]] @ w[:3] + np.pad(x, ((0, 0), (1, 2))).cumsum(1).sum(1),
    lambda x: np.insert(x, 0, 1.0, axis=1).prod(1) + np.append(x, x**2, 1).sum(1) + np.delete(x, 2, 1).sum(1),
    lambda x: np.stack([x[:, 0], x[:, 1] ** 2, 1 - x[:, 2]], axis=-1).min(axis=-1),
    lambda x: np.column_stack([np.sin(k * x[:, k]) for k in range(D)]).sum(1),
    lambda x: np.sum([x[:, k] ** (k + 1) for k in range(D)], axis=0) + np.maximum.reduce([x[:, 0], x[:, 1]]),
    lambda x: sum(a * column for a, column in zip(c, x.T, strict=True)) + math.prod(x.T),
    lambda x: np.array([np.prod(row) for row in x]) + np.apply_along_axis(lambda row: row @ c, 1, x),
    lambda x: x.reshape(-1, 4, 3).prod(2).sum(1) + np.prod(np.split(x, 2, axis=1)[1], axis=1),
    lambda x: (x / x.sum(axis=1, keepdims=True))[:, 0] + x.var(1) + np.std(x, axis=1, ddof=1),
    lambda x: np.average(x, axis=1, weights=c) + np.ptp(x, axis=1) + np.multiply.reduce(x, 1),
    lambda x: np.sum(x**2, axis=1, keepdims=True),
    lambda x: (np.sum(x**2, axis=1) <= 4).astype(float) + (x > 0.9).any(1) + np.count_nonzero(x < w, axis=1),
    lambda x: (
        ((x[:, 0] < 0.5) + (x[:, 1] < 0.5)) * 1.0 + ((x[:, 2] > 0.3) & ~(x[:, 3] > 0.6) | (x[:, 4] > 0.9))
    ),
    lambda x: np.logical_xor(x[:, 0] < 0.5, x[:, 1] < 0.5),
    lambda x: np.clip(x - 0.5, 0, None).sum(1) + x.clip(0.2, w).prod(1) + np.clip(x[:, 0], -np.inf, 0.5),
    lambda x: np.where(x > 0.5, np.log(x - 0.5), np.sqrt(0.5 - x)).sum(1),
    lambda x: np.where(c > 1, x, 1 - x).prod(1) + np.select([x[:, 0] < 0.2, x[:, 0] < 0.7], [1, x[:, 1]], 3),
    lambda x: (
        np.piecewise(x[:, 0], [x[:, 0] < 0.5], [np.sin, 2]) + np.interp(x[:, 1], [0.1, 0.5, 0.8], w[:3])
    ),
    lambda x: np.sinc(x - 0.5).prod(1) + np.heaviside(x[:, 0] - x[:, 1], 0.5) + np.arctan2(*(x - w).T[:2]),
    lambda x: (
        ((x + w) % 1).sum(1) + (5 * x).astype(int).sum(1) + np.round(x, 1).sum(1) + np.ceil(3 * x[:, 0])
    ),
    lambda x: (
        np.polyval([1, -1, 1 / 6], x).prod(1) + np.poly1d(c[:3])(x[:, 0]) + sc.eval_legendre(3, x[:, 1])
    ),
    lambda x: sc.logsumexp(x * c, axis=1) + sc.softmax(x, axis=1)[:, 0] + sc.expit(x @ c - 6),
    lambda x: norm.pdf(x, loc=w, scale=c).prod(axis=1) + stats.norm(1, 2).cdf(x[:, 0]) + norm.logpdf(x[:, 1]),
    lambda x: stats.multivariate_normal.pdf(x, mean=w, cov=2),
    lambda x: np.vectorize(math.erf)(x[:, 0]) + np.e ** x[:, 1] + 2 ** -x[:, 2] + exp(1),
    lambda x: np.ones(x.shape[0]),
    lambda x: c.dot(x.T) + A[:2].dot((x * w[ORDER]).T).prod(0) + np.zeros(len(x)).clip(x[:, 0] - 0.5, None),
    lambda x: (x - 0.9).max(axis=1, initial=0) + np.diag(x @ A @ x.T) + np.sum(x, axis=1, out=None),
    lambda x: np.log(1 + 1e-7 * x.sum(1)),
    lambda x: np.abs(la.det(x[:, 3:].reshape(-1, 3, 3))) + la.norm(np.cross(x[:, :3], w[:3]), axis=1),
    lambda x: np.exp(-cdist(x, B, "sqeuclidean") / 9).sum(1) + stats.qmc.scale(x, -c, c).prod(1),
    lambda x: stats.lognorm(0.5, scale=c).ppf(x).sum(1) + stats.uniform.ppf(x[:, 0], 2, 3),
    lambda x: stats.expon.pdf(x[:, 0], 0.3, 2) + stats.lognorm.cdf(x[:, 1] - 0.2, s=2) + norm.isf(x[:, 2]),
    lambda x: np.prod(1 + (x - 0.5) / np.arange(1, D + 1) ** 2, axis=1) * np.sum(x * np.arange(D), 1),
]


def ishigami(x):
    x1, x2, x3 = x[:3]
    return math.sin(x1) + 7 * math.sin(x2) ** 2 + 0.1 * x3**4 * math.sin(x1)


def with_branches(x):
    if x[0] < 0.3:
        return 0
    if x[1] > 0.5 and x[2] > 0.5:
        return math.log(x[1] - 0.5)
    return float(max(x) - min(x[0], x[1], 0.4))


def scalar_accumulators(x):
    total = first = x[0]
    steps = np.zeros(D + 1)
    for i, value in enumerate(x):
        total += c[i] * value
        steps[i + 1] = steps[i] + value
    return first * exp(-total) + steps.mean()


POINTWISE = [
    ishigami,
    with_branches,
    scalar_accumulators,
    lambda x: math.exp(x[0] * x[1]),
    lambda x: la.det(np.diag(x[:3]) + A[:3, :3]),
    lambda x: np.exp(-np.sum(c * (x - w) ** 2)) + np.dot(x, x) + la.norm(x) + x @ A @ x,
    lambda x: 1.0 if sum(t * t for t in x) < 4 else 0.0,
    lambda x: math.prod(1 + t for t in x.tolist()) + math.fsum(x) + math.hypot(*x) + int(x[0] < 0.5),
    lambda x: float(all(t < 0.9 for t in x)) + GAUSSIAN.pdf(x),
]
