"""Reconciliation's time and memory, each case in a process of its own, against a baseline.

`large` and `small` take a data set, and compare with hierarchicalforecast and with a dense
Algorithm 1. `growth` generates hierarchies of 10,000 and 100,000 nodes.
"""

import argparse
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from rome import Hierarchy, reconcile
from rome.common.arrays import Floats

if TYPE_CHECKING:  # the measured processes import this module, and must stay small
    from benchmarks.datasets import Dataset

SEASON = 12


@dataclass(frozen=True)
class Problem:
    S: sparse.csr_array
    history: Floats
    residuals: Floats
    base: Floats
    broken: Floats  # the base, with 2% of it multiplied by 0, 3 or 10


def smoothed(S: sparse.csr_array, values: Floats) -> Problem:
    """Quick base forecasts: seasonal exponential smoothing, with rates that differ by series."""
    rng = np.random.default_rng(0)
    alpha, gamma = rng.uniform(0.1, 0.4, len(values)), rng.uniform(0.02, 0.2, len(values))
    level = values[:, :SEASON].mean(axis=1)
    season, history = values[:, :SEASON] - level[:, None], values[:, SEASON:]
    residuals = np.empty(history.shape)
    for t in range(history.shape[1]):
        residuals[:, t] = history[:, t] - level - season[:, t % SEASON]
        level += alpha * residuals[:, t]
        season[:, t % SEASON] += gamma * residuals[:, t]
    base = level[:, None] + np.roll(season, -history.shape[1], axis=1)
    factors = np.where(rng.random(base.shape) < 0.02, rng.choice([0, 3, 10], base.shape), 1)
    return Problem(S, history, residuals, base, base * factors)


def generated(nodes: int) -> Problem:
    """Regions, districts and stores, crossed with four products; 96 residuals."""
    rng, series = np.random.default_rng(0), np.arange(int(nodes * 0.76) // 4 * 4)
    keys = {
        "region": series // 2000,
        "district": series // 80,
        "store": series // 4,
        "product": series % 4,
    }
    hierarchy = Hierarchy.from_keys(keys, "region/district/store * product")
    months = np.arange(96 + SEASON)
    rate = rng.lognormal(3, 1, (len(series), 1)) * np.exp(
        0.2 * np.sin(months * np.pi / 6) + rng.normal(0, 0.03, len(months))
    )
    return smoothed(hierarchy.summing_matrix, hierarchy.aggregate(rng.poisson(rate)))


def ours(
    problem: Problem,
    method: str,
    *,
    broken: bool = False,
    history: bool = False,
    nonnegative: bool = False,
) -> None:
    result = reconcile(
        problem.broken if broken else problem.base,
        Hierarchy.from_summing_matrix(problem.S),
        method,
        residuals=problem.residuals,
        history=problem.history if history else None,
        nonnegative=nonnegative,
    )
    assert result.converged


def mint_shrink(problem: Problem, *, nonnegative: bool = False) -> None:
    from hierarchicalforecast.methods import MinTrace

    MinTrace("mint_shrink", nonnegative=nonnegative).fit_predict(
        S=problem.S.toarray(),
        y_hat=problem.base,
        y_insample=problem.history,
        y_hat_insample=problem.history - problem.residuals,
    )


def dense_algorithm_1(problem: Problem, *, as_printed: bool) -> None:
    """LAD-OLS in NumPy, with the paper's own constants.

    As printed, it forms the n x n matrix W^(1/2) D W^(1/2). Otherwise it knows that W = I.
    """
    C = Hierarchy.from_summing_matrix(problem.S).constraint_matrix.toarray()
    root = np.eye(C.shape[1])
    for f in problem.base.T:
        y = np.zeros(len(f))
        for _ in range(1000):
            D = np.abs(y - f) + 1e-8
            weighted = C @ ((root * D) @ root) if as_printed else C * D
            previous, y = y, f - weighted.T @ np.linalg.solve(weighted @ C.T, C @ f)
            if np.abs(y - previous).max() < 1e-4:
                break


def _timed(case: Callable[[Problem], None], problem: Problem, repeats: int) -> tuple[float, float]:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        case(problem)
        times.append(time.perf_counter() - started)
    # Unlike ru_maxrss, this does not start from the parent's peak.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return min(times), int(peak) * 1024 / 1e9


def run(
    name: str,
    case: Callable[[Problem], None],
    problem: Problem,
    *,
    against: float | None = None,
    repeats: int = 1,
) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, peak = pool.submit(_timed, case, problem, repeats).result()
    ratio = f"{against / seconds:.1f} times faster" if against else ""
    print(f"| {name} | {seconds:.2f} s | {peak:.2f} GB | {ratio} |", flush=True)
    return seconds, peak


def _small(dataset: "Dataset") -> None:
    """On real ETS forecasts, which at this size are quick to make. Each time is the best of 3."""
    from benchmarks.fits import fitted_origins

    fitted = fitted_origins(dataset, models=["ets"], backtest=1)[1][0]
    base, history = fitted.base["ets"], np.nan_to_num(fitted.snapshot.history)
    S, residuals = fitted.snapshot.hierarchy.summing_matrix, np.nan_to_num(base.residuals)
    timed = partial(
        run, problem=Problem(S, history, residuals, base.forecasts, base.forecasts), repeats=3
    )
    for as_printed in (True, False):
        baseline = timed(
            f"Algorithm 1, {as_printed=}", partial(dense_algorithm_1, as_printed=as_printed)
        )
        timed("lad-ols", partial(ours, method="lad-ols"), against=baseline[0])
    baseline = timed("mint_shrink, non-negative", partial(mint_shrink, nonnegative=True))
    timed(
        "ls-shrink, non-negative",
        partial(ours, method="ls-shrink", nonnegative=True),
        against=baseline[0],
    )


def main() -> None:
    from benchmarks.datasets import Dataset

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", choices=["large", "small", "growth"])
    parser.add_argument("data", type=Dataset.named, nargs="?")
    args = parser.parse_args()
    guard = partial(ours, method="guard-shrink", broken=True)
    if args.size == "growth":
        problems = [generated(nodes) for nodes in (10_000, 100_000)]
        for name, case in (("guard", guard), ("guard with history", partial(guard, history=True))):
            small, large = (run(f"{name}, {p.S.shape[0]:,} nodes", case, p) for p in problems)
            print(
                f"Time grows {large[0] / small[0]:.1f} times, and memory {large[1] / small[1]:.1f} "
                "times."
            )
        return
    if args.size == "small":
        _small(args.data)
        return
    snapshot = args.data.snapshot()
    problem = smoothed(snapshot.hierarchy.summing_matrix, np.nan_to_num(snapshot.history))
    print(f"{problem.S.shape[0]:,} nodes, 12 steps, {problem.residuals.shape[1]} residuals")
    baseline = run("hierarchicalforecast mint_shrink", mint_shrink, problem)[0]
    for name, case in {
        "ls-shrink": partial(ours, method="ls-shrink"),
        "lad-ols": partial(ours, method="lad-ols"),
        "guard-shrink, 2% broken": guard,
        "the same, with history": partial(guard, history=True),
        "guard-shrink, 2% broken, non-negative": partial(guard, nonnegative=True),
        "the same, with history and non-negative": partial(guard, history=True, nonnegative=True),
    }.items():
        run(name, case, problem, against=baseline)


if __name__ == "__main__":
    main()
