"""The five designs for W, the covariance of the base forecasts' errors.

With E the n x T one-step residuals, W1 = E E' / T (not centred), and S the summing matrix:

    ols      I
    wlss     diag(S 1), the number of bottom series in each node
    wlsv     diag(W1)
    sample   W1
    shrink   lambda diag(W1) + (1 - lambda) W1, with lambda of Schafer and Strimmer (2005)

Each is held as a diagonal plus a term of low rank, so that no n x n matrix is needed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from rome.common import limits
from rome.common.arrays import Floats
from rome.common.errors import InputError
from rome.hierarchy.structure import Structure


@dataclass(frozen=True)
class _CovarianceLimits:
    """The limits that keep an estimated W positive definite and well conditioned."""

    # The floor is this times the least positive variance, so that tiny series keep theirs.
    variance_floor: float = 1e-6
    # A variance below this share of the largest counts as zero, and does not set the floor.
    zero_variance: float = 1e-50
    # A series without residuals gets this times the largest variance, and so the least weight.
    unmeasured_variance: int = 10
    # This much shrinkage keeps W positive definite where T < n.
    min_shrinkage: float = 1e-6
    # With fewer residuals the correlations cannot be estimated, and W is diagonal.
    min_periods: int = 3
    # Squared correlations that sum to no more than this leave lambda without a denominator.
    zero_correlation: float = 1e-12
    # When tempered, a larger hierarchy's sample covariance weighs as if it had this many series. It
    # is just above the largest public data set, on which more shrinkage did harm.
    max_series: int = 20_000
    # A correlation matrix with a smaller eigenvalue is singular but for rounding.
    singular_eigenvalue: float = 1e-11


_LIMITS = _CovarianceLimits()


@dataclass(frozen=True, eq=False)
class Covariance:
    """The covariance W = diag(diagonal) + loadings loadings', held without an n x n matrix."""

    diagonal: Floats  # n, positive
    loadings: Floats  # n x rank; the rank of a diagonal design is 0
    shrinkage: float | None = None

    def __matmul__(self, x: Floats) -> Floats:
        return (self.diagonal * x.T).T + self.loadings @ (self.loadings.T @ x)

    @cached_property
    def deviations(self) -> Floats:
        """Each series' standard deviation, the root of the diagonal of W."""
        return np.sqrt(self.diagonal + np.einsum("ij,ij->i", self.loadings, self.loadings))

    @cached_property
    def root(self) -> "Floats | sparse.csr_array":
        """The symmetric square root W^(1/2), which is dense unless W is diagonal."""
        if not self.loadings.size:
            return sparse.csr_array(sparse.diags_array(np.sqrt(self.diagonal)))
        limits.refuse_past(
            limits.MAX_DENSE_NODES,
            len(self.diagonal),
            "Series under a robust loss with `shrink` or `sample`, which needs a dense matrix",
            "Use guard-shrink, which is robust at any size.",
        )
        # From the SVD of a factor of W, which has half the condition number of W in digits.
        factor = np.hstack([np.diag(np.sqrt(self.diagonal)), self.loadings])
        vectors, values, _ = np.linalg.svd(factor, full_matrices=False)
        return (vectors * np.maximum(values, 1e-15 * values[0])) @ vectors.T

    def standardise(self, x: Floats) -> Floats:
        """Return W^(-1/2) x."""
        if not self.loadings.size:
            return (x.T / np.sqrt(self.diagonal)).T
        return np.linalg.solve(self.root, x)

    def pooled_deviation(self, residuals: Floats) -> float:
        """Return the standard deviation of all standardised residuals together."""
        pooled = self.standardise(np.nan_to_num(residuals))[~np.isnan(residuals)]
        return float(np.std(pooled, ddof=1)) if pooled.size > 1 else 0.0


def estimate(
    design: str,
    hierarchy: Structure,
    residuals: Floats | None,
    *,
    tempered: bool = False,
    rank: int | None = None,
) -> Covariance:
    """Estimate W from the n x T residuals E, which may hold NaN. E E' / T is not centred.

    `tempered` shrinks a very large hierarchy further than Schafer and Strimmer do. With a `rank`,
    `shrink` keeps only so many principal components of the sample.
    """
    no_loadings = np.empty((len(hierarchy), 0))
    if design == "ols":
        return Covariance(np.ones(len(hierarchy)), no_loadings)
    if design == "wlss":
        return Covariance(np.maximum(abs(hierarchy.summing_matrix).sum(axis=1), 1e-12), no_loadings)
    residuals = required(residuals, f"The covariance `{design}`")
    residuals = residuals[:, ~np.isnan(residuals).all(axis=0)]
    # Scaled by each series' own count, so that E E' has each one's own variance on its diagonal.
    counts = (~np.isnan(residuals)).sum(axis=1)
    scaled = np.nan_to_num(residuals) / np.sqrt(np.maximum(counts, 1))[:, None]
    measured = np.einsum("ij,ij->i", scaled, scaled)
    variances = _floored(measured, counts > 0)
    if design == "wlsv":
        return Covariance(variances, no_loadings)
    # A series whose variance was set, not measured, is taken as uncorrelated with the rest.
    is_estimated = variances == measured
    unit = scaled * (is_estimated / np.sqrt(variances))[:, None]
    if design == "shrink":
        share, loadings = _shrink(unit, tempered=tempered)
    else:
        share, loadings = _sample(unit, int(is_estimated.sum()))
    unexplained = np.where(is_estimated, share, 1.0)
    if design == "shrink" and rank and loadings.shape[1] > rank:
        loadings = loadings @ np.linalg.eigh(loadings.T @ loadings)[1][:, -rank:]
        unexplained = np.maximum(1 - np.einsum("ij,ij->i", loadings, loadings), unexplained)
    return Covariance(
        diagonal=unexplained * variances,
        loadings=loadings * np.sqrt(variances)[:, None],
        shrinkage=share if design == "shrink" else None,
    )


def required(residuals: Floats | None, by: str) -> Floats:
    """Return the residuals, or raise an error that says `by` needs them."""
    if residuals is None or np.isnan(residuals).all():
        raise InputError(
            f"{by} needs the base models' one-step residuals. Give them, or use a method that "
            "needs none, such as lad-ols or ls-wlss."
        )
    return residuals


def _floored(variances: Floats, measured: np.ndarray) -> Floats:
    """Make every variance positive, and large for a series that has no residuals."""
    positive = variances[variances > _LIMITS.zero_variance * variances.max()]
    if not positive.size:
        return np.ones(len(variances))
    floored = np.maximum(variances, _LIMITS.variance_floor * positive.min())
    return np.where(measured, floored, _LIMITS.unmeasured_variance * positive.max())


def _shrink(unit: Floats, *, tempered: bool) -> tuple[float, Floats]:
    """Return Schafer and Strimmer's lambda, from T x T products, and the shrunk loadings.

    With r = unit unit', lambda = sum var(r_ij) / sum r_ij^2 over i != j.
    """
    n, periods = unit.shape
    squares = unit**2
    small = unit.T @ unit if periods <= n else unit @ unit.T
    correlation = np.sum(small**2) - np.sum(squares.sum(axis=1) ** 2)
    products = np.sum(squares.sum(axis=0) ** 2) - np.sum(squares**2)
    if periods < _LIMITS.min_periods or correlation <= _LIMITS.zero_correlation:
        return 1.0, unit[:, :0]
    noise = (periods * products - correlation) / (periods - 1)
    share = float(np.clip(noise / correlation, _LIMITS.min_shrinkage, 1.0))
    if tempered and n > _LIMITS.max_series:
        # The sample's noise has eigenvalues of about n / T, and lambda does not grow with n. In a
        # million series it would swamp the diagonal, and carry old residuals into the forecasts.
        share /= share + (1 - share) * _LIMITS.max_series / n
    if periods > n:
        unit = np.transpose(np.linalg.qr(unit.T, mode="r"))
    return share, np.sqrt(1 - share) * (unit if share < 1 else unit[:, :0])


def _sample(unit: Floats, rank: int) -> tuple[float, Floats]:
    """Split the sample correlation matrix into its least eigenvalue and loadings for the rest."""
    n, periods = unit.shape
    if periods <= n:
        raise InputError(
            f"The covariance `sample` is singular with {periods} residuals for {n} series: it "
            "needs more residuals than series. Use `shrink`."
        )
    values, vectors = np.linalg.eigh(unit @ unit.T)
    values, vectors = values[n - rank :], vectors[:, n - rank :]
    least = float(values.min(initial=1.0))
    if least < _LIMITS.singular_eigenvalue:
        raise InputError(
            "The covariance `sample` is singular: some series' residuals are sums or copies of "
            "others. Use `shrink`."
        )
    return least, vectors * np.sqrt(values - least)
