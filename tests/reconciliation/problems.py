"""Generated reconciliation problems, and textbook formulas to check them against."""

from dataclasses import dataclass

import numpy as np

import rome
from rome.hierarchy.public import structure_of


@dataclass
class Case:
    hierarchy: rome.Hierarchy
    base: np.ndarray
    residuals: np.ndarray
    history: np.ndarray
    truth: np.ndarray

    @property
    def structure(self):
        return structure_of(self.hierarchy)

    @property
    def S(self):
        return self.hierarchy.summing_matrix.toarray()

    @property
    def C(self):
        return self.hierarchy.constraint_matrix.toarray()

    def reconcile(self, method, **options):
        options.setdefault("residuals", self.residuals)
        return rome.reconcile(self.base, self.hierarchy, method, **options)


def random_hierarchy(rng, crossed):
    rows = [
        (f"s{s}", f"z{z}", f"r{r}", product)
        for s in range(rng.integers(2, 4))
        for z in range(rng.integers(1, 4))
        for r in range(rng.integers(1, 3 if crossed else 6))
        for product in ("ab" if crossed else "a")
        if product == "a" or rng.random() < 0.85
    ]
    keys = dict(zip(["state", "zone", "region", "product"], zip(*rows, strict=True), strict=True))
    return rome.Hierarchy.from_keys(keys, "state/zone/region" + " * product" * crossed)


def random_case(seed, crossed=False, *, broken=0, level=5.0, periods=80, horizon=2):
    """Noisy forecasts of steady series. `level` is their size in standard errors."""
    rng = np.random.default_rng(seed)
    hierarchy = random_hierarchy(rng, crossed)
    n, n_bottom = hierarchy.summing_matrix.shape
    size = rng.lognormal(2, 0.8, (n_bottom, 1))
    shocks = size * (rng.normal(size=(n_bottom, periods)) + 0.5 * rng.normal(size=periods))
    spread = np.sqrt(hierarchy.aggregate(size**2))
    residuals = hierarchy.aggregate(shocks) + 0.5 * spread * rng.normal(size=(n, periods))
    truth = hierarchy.aggregate(level * size * np.ones(horizon))
    base = truth + 0.5 * spread * rng.normal(size=(n, horizon))
    base[rng.choice(n, min(broken, n), replace=False)] *= 10
    return Case(hierarchy, base, residuals, hierarchy.aggregate(level * size + shocks), truth)


def dense_shrinkage(residuals):
    """Schafer and Strimmer's lambda for the uncentred covariance, pair by pair."""
    n, periods = residuals.shape
    x = residuals / np.sqrt(np.mean(residuals**2, axis=1, keepdims=True))
    products = np.array([x[i] * x[j] for i in range(n) for j in range(n) if i != j])
    noise = products.var(axis=1, ddof=1).sum() / periods
    return min(1.0, noise / np.sum(products.mean(axis=1) ** 2))


def dense_covariance(design, case):
    sample = case.residuals @ case.residuals.T / case.residuals.shape[1]
    diagonal = np.diag(np.diag(sample))
    if design == "shrink":
        share = dense_shrinkage(case.residuals)
        return share * diagonal + (1 - share) * sample
    if design == "wlss":
        return np.diag(case.S.sum(axis=1))
    return {"ols": np.eye(len(sample)), "wlsv": diagonal, "sample": sample}[design]


def inverse_root(W):
    values, vectors = np.linalg.eigh(W)
    return vectors / np.sqrt(values) @ vectors.T


def assert_coherent(case, forecasts):
    assert np.abs(case.C @ forecasts).max() <= 1e-9 * np.abs(forecasts).max()
