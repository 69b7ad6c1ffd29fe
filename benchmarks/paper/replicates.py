"""Running replications in parallel, resumably, and scoring them as the paper does."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from statsforecast.models import AutoARIMA, AutoETS
from threadpoolctl import threadpool_limits

import rome
from rome.common.arrays import Floats, Ints

SPANS = (1, 6, 12)
HORIZON = 12


def replicate(task: Callable[[int], Floats], numbers: Sequence[int], folder: Path) -> Floats:
    """Stack task(number) for each number. Results already in `folder` are not computed again."""
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(partial(_kept, task, folder), numbers)))


def _kept(task: Callable[[int], Floats], folder: Path, number: int) -> Floats:
    path = folder / f"{number}.npy"
    if not path.exists():
        partial_path = path.with_suffix(".partial.npy")
        with threadpool_limits(1):
            np.save(partial_path, task(number))
        partial_path.replace(path)
    return np.load(path)


def score(
    hierarchy: rome.Hierarchy,
    values: Floats,
    model: str,
    methods: Sequence[str],
    groups: Sequence[Ints],
) -> Floats:
    """RMSE of the last 12 periods: (base, then each method) x groups x spans.

    The base models are not seasonal, as in the paper.
    """
    history, actual = values[:, :-HORIZON], values[:, -HORIZON:]
    automatic = AutoETS() if model == "ets" else AutoARIMA(approximation=history.shape[1] > 150)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fits = [automatic.forecast(series, HORIZON, fitted=True) for series in history]
    base = np.array([fit["mean"] for fit in fits])
    residuals = history - np.array([fit["fitted"] for fit in fits])
    forecasts = [base]
    for method in methods:
        try:
            result = rome.reconcile(base, hierarchy, method, residuals=residuals, history=history)
            forecasts.append(result.forecasts)
        except rome.InputError:  # `sample` is singular where the residuals happen to add up
            forecasts.append(np.full_like(base, np.nan))
    squares = (np.array(forecasts) - actual) ** 2
    means = [[squares[:, rows, :span].mean(axis=(1, 2)) for span in SPANS] for rows in groups]
    return np.sqrt(means).transpose(2, 0, 1)


def table(rmse: Floats, methods: Sequence[str], groups: Sequence[str], *, errors: bool) -> str:
    """Markdown: the mean RMSE of base, and each method's % against it.

    With `errors`, each has its Monte Carlo standard error, by the delta method for the ratios.
    """

    def cells(value: Floats, spread: Floats, count: int) -> str:
        noise = spread.std(axis=0, ddof=1) / np.sqrt(count) if count > 1 else np.nan * value
        pairs = zip(value.ravel(), noise.ravel(), strict=True)
        return " | ".join(f"{v:.2f} ± {e:.2f}" if errors else f"{v:.2f}" for v, e in pairs)

    header = [f"{group} {span if span == 1 else f'1-{span}'}" for group in groups for span in SPANS]
    lines = [f"| | {' | '.join(header)} |", "|---" * (len(header) + 1) + "|"]
    lines.append(f"| base RMSE | {cells(rmse[:, 0].mean(axis=0), rmse[:, 0], len(rmse))} |")
    for k, method in enumerate(methods, start=1):
        done = rmse[~np.isnan(rmse[:, k]).any(axis=(1, 2))]
        if not len(done):
            lines.append(f"| {method} | singular |")
            continue
        base, ours = done[:, 0], done[:, k]
        share = ours.mean(axis=0) / base.mean(axis=0)
        spread = 100 * (ours - share * base) / base.mean(axis=0)
        name = method if len(done) == len(rmse) else f"{method} ({len(done)} runs)"
        lines.append(f"| {name} | {cells(100 * (share - 1), spread, len(done))} |")
    return "\n".join(lines)
