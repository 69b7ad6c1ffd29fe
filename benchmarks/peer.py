"""hierarchicalforecast's bootstrap MinT on statsforecast's AutoETS, as its users would run it."""

import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from hierarchicalforecast.methods import MinTrace
from statsforecast.models import AutoETS
from threadpoolctl import threadpool_limits

from rome.common.arrays import Floats
from rome.series.snapshot import Snapshot

_PATHS = 400


def _ets(values: Floats, season: int, horizon: int) -> Floats:
    """The fitted values, and then the forecasts."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = AutoETS(season).forecast(values, horizon, fitted=True)
    return np.r_[fit["fitted"], fit["mean"]]


def bootstrap_mint(
    then: Snapshot, horizon: int, quantiles: Sequence[float], folder: Path, jobs: int | None
) -> tuple[Floats, Floats]:
    """Its forecasts, n x H, and its quantiles x n x H. The fits are kept in `folder`."""
    history = np.nan_to_num(then.history)
    kept = folder / f"{then.frequency.date(then.origin)}-{horizon}.npy"
    if not kept.exists():
        folder.mkdir(parents=True, exist_ok=True)
        fit = partial(_ets, season=then.frequency.season, horizon=horizon)
        with ProcessPoolExecutor(jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
            np.save(kept, list(pool.map(fit, history, chunksize=10)))
    fitted, base = np.split(np.load(kept), [-horizon], axis=1)
    summing = then.hierarchy.summing_matrix.toarray()
    mint = MinTrace("mint_shrink").fit(
        S=summing,
        y_hat=base,
        y_insample=history,
        y_hat_insample=fitted,
        intervals_method="bootstrap",
        num_samples=_PATHS,
        seed=0,
    )
    return mint.predict(summing, base)["mean"], np.quantile(mint.sample(_PATHS), quantiles, axis=2)
