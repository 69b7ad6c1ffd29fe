"""Least squares under a covariance that is a diagonal plus a term of low rank.

The sparse C D C' is factored, and the low rank is added by Woodbury's identity.
"""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from rome.common.arrays import Floats
from rome.common.linalg import Factor
from rome.hierarchy.structure import Structure
from rome.reconciliation.covariance import Covariance

_RIDGE = 1e-12  # keeps the factor regular when fixed series make a constraint redundant


class Projection:
    """MinT's projection onto coherent forecasts: y = f - W Q f, with Q = C' (C W C')^-1 C."""

    def __init__(self, hierarchy: Structure, covariance: Covariance) -> None:
        self.covariance = covariance
        self.hierarchy, self.gram = hierarchy, hierarchy.gram
        self.C = hierarchy.constraint_matrix
        self.columns = sparse.csc_array(self.C)
        self.Ct = self.columns.T
        self.loadings = hierarchy.gaps(covariance.loadings)
        self.system = System(self, self.gram.factor(covariance.diagonal))
        self._scratch: Factor | None = None

    def multipliers(self, f: Floats) -> Floats:
        """Return the Lagrange multipliers (C W C')^-1 C f, with one iterative refinement."""
        first = self.system.solve(f)[0]
        return first + self.system.solve(f - self.covariance @ (self.Ct @ first))[0]

    @cached_property
    def precision(self) -> Floats:
        """The diagonal of Q, which is how precisely the other series determine each one."""
        sparse_part = self.system.factor.leverages()
        if not self.loadings.size:
            return sparse_part
        solved = self.system.factor.solve(self.loadings)
        half = linalg.solve_triangular(self.system.core[0], solved.T, lower=True)
        spread = self.Ct @ half.T
        return np.maximum(sparse_part - np.einsum("ij,ij->i", spread, spread), 1e-12 * sparse_part)

    def reweighted(self, variances: Floats, penalty: Floats) -> "System":
        """Return the system with another diagonal of W, and with quadratic penalties.

        It reuses one factor, so the system from the previous call is no longer valid.
        """
        free = 1 / (1 + penalty * variances)
        diagonal, ridge = free * variances, self._ridge if (free < 1).any() else 0.0
        if self._scratch:
            self._scratch.update(diagonal, ridge)
        else:
            self._scratch = self.gram.factor(diagonal, ridge)
        return System(self, self._scratch, variances, free)

    @cached_property
    def _ridge(self) -> Floats:
        return _RIDGE * (self.C.power(2) @ self.covariance.diagonal)


class System:
    """The factored optimality conditions of least squares with quadratic penalties.

    It solves, for the constraints' multipliers lam and the penalties' multipliers mu,

        y = b + (diag(variances) + U U') (mu - C' lam),   C y = 0,   mu = penalty (target - y),

    where U is the covariance's loadings. An infinite penalty fixes its series at the target. `free`
    is 1 / (1 + penalty * variances), and `held` lists the series that have a penalty.
    """

    def __init__(
        self,
        projection: Projection,
        factor: Factor,
        variances: Floats | None = None,
        free: Floats | None = None,
    ) -> None:
        covariance = projection.covariance
        variances = covariance.diagonal if variances is None else variances
        free = np.ones(len(variances)) if free is None else free
        self.factor, self._hierarchy = factor, projection.hierarchy
        self.held = np.flatnonzero(free < 1)
        self._gain = 1 - free[self.held]
        self._target_precision = self._gain / variances[self.held]
        self._held_loadings = covariance.loadings[self.held]
        self._held_rows = projection.Ct[self.held] if self.held.size else None
        self._loadings = projection.loadings
        rank = covariance.loadings.shape[1]
        if not rank:
            return
        core = np.eye(rank)
        if self._held_rows is not None:
            gain_rows = self._held_rows.T @ sparse.diags_array(self._gain)
            self._loadings = self._loadings - sparse.csr_array(gain_rows) @ self._held_loadings
            weighted = np.sqrt(self._target_precision)[:, None] * self._held_loadings
            core += weighted.T @ weighted
        core += factor.inner(self._loadings)
        core[np.diag_indices(rank)] *= 1 + 1e-14
        self.core = linalg.cho_factor(core, lower=True, check_finite=False)

    def solve(self, b: Floats, target: Floats | None = None) -> tuple[Floats, Floats]:
        """Return lam and mu, for a vector b or each column of a matrix. `target` defaults to 0."""
        lam, held_mu, _ = self.solve_with_common(b, target)
        mu = np.zeros(b.shape)
        mu[self.held] = held_mu
        return lam, mu

    def solve_with_common(
        self, b: Floats, target: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Return lam, the `held` rows of mu, and the common factors U' (mu - C' lam).

        Woodbury's identity gives the last on the way.
        """
        held, common, blended = self.held, b[:0], b
        gap = -b[held] if target is None else target[held] - b[held]
        if held.size:
            blended = b.copy()
            blended[held] += (self._gain * gap.T).T
        lam = self.factor.solve(self._hierarchy.gaps(blended))
        if self._loadings.size:
            right = (
                self._held_loadings.T @ (self._target_precision * gap.T).T - self._loadings.T @ lam
            )
            common = linalg.cho_solve(self.core, right, check_finite=False)
            lam = lam + self.factor.solve(self._loadings @ common)
            gap = gap - self._held_loadings @ common
        if self._held_rows is not None:
            gap = (self._target_precision * gap.T + self._gain * (self._held_rows @ lam).T).T
        return lam, gap, common
