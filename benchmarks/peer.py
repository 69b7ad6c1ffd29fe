"""hierarchicalforecast's MinT on statsforecast's AutoETS, as their users would run them."""

import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from hierarchicalforecast.methods import MinTrace
from statsforecast.models import AutoETS
from threadpoolctl import threadpool_limits

from benchmarks.datasets import Dataset
from benchmarks.fits import RESULTS
from rome.common.arrays import Floats
from rome.history.snapshot import Snapshot

_PATHS = 400


@dataclass(frozen=True, eq=False)
class Peer:
    """AutoETS on every distinct node at one origin, from the history before any cleaning."""

    snapshot: Snapshot
    fitted: Floats  # n x periods, and NaN before a series starts
    base: Floats  # n x H

    @classmethod
    def at(cls, dataset: Dataset, snapshot: Snapshot, horizon: int, jobs: int | None) -> "Peer":
        """The fits are nearly all of a benchmark's time, so they are kept under `RESULTS`."""
        origin = snapshot.frequency.date(snapshot.origin)
        kept = RESULTS / "peer" / dataset.folder_name / f"{origin}-{horizon}.npy"
        if not kept.exists():
            kept.parent.mkdir(parents=True, exist_ok=True)
            fit = partial(_auto_ets, season=snapshot.frequency.season, horizon=horizon)
            with ProcessPoolExecutor(jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
                np.save(kept, list(pool.map(fit, snapshot.history, chunksize=10)))
        fitted, base = np.split(np.load(kept), [-horizon], axis=1)
        return cls(snapshot, fitted, base)

    def mint(self) -> tuple[Floats, str]:
        """The forecasts, n x H, and their method: `mint_shrink`, or `wls_var` where that fails."""
        with suppress(Exception):  # MinTrace raises nothing more specific
            _, forecasts = self._reconcile("mint_shrink")
            if np.isfinite(forecasts).all():
                return forecasts, "mint_shrink"
        return self._reconcile("wls_var")[1], "wls_var"

    def bootstrap_mint(self, quantiles: Sequence[float] | Floats) -> tuple[Floats, Floats]:
        """The forecasts of `mint_shrink`, n x H, and its quantiles x n x H."""
        mint, forecasts = self._reconcile(
            "mint_shrink", intervals_method="bootstrap", num_samples=_PATHS, seed=0
        )
        return forecasts, np.quantile(mint.sample(_PATHS), quantiles, axis=2)

    def _reconcile(self, method: str, **options: object) -> tuple[MinTrace, Floats]:
        summing = self.snapshot.hierarchy.summing_matrix.toarray()
        mint = MinTrace(method).fit(
            S=summing,
            y_hat=self.base,
            y_insample=self.snapshot.history,
            y_hat_insample=self.fitted,
            **options,
        )
        return mint, mint.predict(summing, self.base)["mean"]


def _auto_ets(history: Floats, season: int, horizon: int) -> Floats:
    """The fitted values, and then the forecasts. A series is fitted from its own start."""
    started = ~np.isnan(history)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = AutoETS(season).forecast(history[started], horizon, fitted=True)
    return np.r_[history[~started], fit["fitted"], fit["mean"]]
