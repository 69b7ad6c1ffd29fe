"""Running replications in parallel, resumably, and scoring them as the paper does."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
from statsforecast.models import AutoARIMA, AutoETS
from threadpoolctl import threadpool_limits

import rome
from benchmarks.paper.arima import forecast_arima
from rome.common.arrays import Floats, Ints

SPANS = (1, 6, 12)
HORIZON = 12


def replicate(
    task: Callable[[int], Floats], numbers: Sequence[int], folder: Path, jobs: int | None = None
) -> Floats:
    """Stack task(number) for each number. Results already in `folder` are not computed again."""
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(jobs) as pool:
        return np.array(list(pool.map(partial(_kept, task, folder), numbers)))


def _kept(task: Callable[[int], Floats], folder: Path, number: int) -> Floats:
    path = folder / f"{number}.npy"
    if not path.exists():
        partial_path = path.with_suffix(".partial.npy")
        with threadpool_limits(1):
            np.save(partial_path, task(number))
        partial_path.replace(path)
    return np.load(path)


@lru_cache(maxsize=1000)
def _fit(model: str, values: bytes) -> dict[str, Floats]:
    """Not seasonal, as in the paper. The settings of one replication share many series."""
    series = np.frombuffer(values).copy()
    automatic = AutoETS() if model == "ets" else AutoARIMA(approximation=len(series) > 150)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if model == "quick-arima":
            return forecast_arima(series, HORIZON)
        return automatic.forecast(series, HORIZON, fitted=True)


def score(
    hierarchy: rome.Hierarchy,
    values: Floats,
    model: str,
    methods: Sequence[str],
    groups: Sequence[Ints],
) -> Floats:
    """RMSE of the last 12 periods: (base, then each method) x groups x spans."""
    history, actual = values[:, :-HORIZON], values[:, -HORIZON:]
    fits = [_fit(model, series.tobytes()) for series in history]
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


def changes(rmse: Floats, method: int) -> tuple[Floats, Floats]:
    """A method's mean RMSE against base's, in %, and its Monte Carlo standard error.

    That is by the delta method, over the replications in which the method was not singular.
    """
    done = rmse[~np.isnan(rmse[:, method]).any(axis=(1, 2))]
    if len(done) < 2:
        return np.full(rmse.shape[2:], np.nan), np.full(rmse.shape[2:], np.nan)
    base, ours = done[:, 0], done[:, method]
    share = ours.mean(axis=0) / base.mean(axis=0)
    spread = 100 * (ours - share * base) / base.mean(axis=0)
    return 100 * (share - 1), spread.std(axis=0, ddof=1) / np.sqrt(len(done))


def table(rmse: Floats, methods: Sequence[str], groups: Sequence[str], *, errors: bool) -> str:
    """Markdown: the mean RMSE of base, and each method's % against it."""

    def row(name: str, value: Floats, noise: Floats) -> str:
        pairs = zip(value.ravel(), noise.ravel(), strict=True)
        cells = (f"{v:.2f} ± {e:.2f}" if errors else f"{v:.2f}" for v, e in pairs)
        return f"| {name} | {' | '.join(cells)} |"

    header = [f"{group} {span if span == 1 else f'1-{span}'}" for group in groups for span in SPANS]
    base = rmse[:, 0]
    lines = [f"| | {' | '.join(header)} |", "|---" * (len(header) + 1) + "|"]
    lines.append(row("base RMSE", base.mean(axis=0), base.std(axis=0) / np.sqrt(len(base))))
    lines += [row(method, *changes(rmse, k)) for k, method in enumerate(methods, start=1)]
    return "\n".join(lines)
