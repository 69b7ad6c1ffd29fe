"""About how long ETS and ARIMA will take on this machine. The bank's time does not count."""

from collections.abc import Sequence

import numpy as np

from rome.core.backtest import past_origins
from rome.core.fitting import jobs_of, series_jobs
from rome.core.preparation import Prepared
from rome.core.snapshot import Snapshot
from rome.models.costs import expected_seconds
from rome.models.fitting import Cache, owed_jobs
from rome.series.observations import Observations
from rome.settings.schema import Settings

_SAMPLE = 200


def fitting_seconds(origins: Sequence[Prepared], settings: Settings, cache: Cache) -> float:
    """For what the cache lacks."""
    owed, _ = owed_jobs(list(series_jobs(origins, settings).values()), cache)
    jobs = [job for group in owed for job in group]
    return expected_seconds(jobs, cache.get(job.form_key for job in jobs)) / settings.cores


def first_run_seconds(observations: Observations, settings: Settings) -> float:
    """With nothing cached, going by a sample of the series as they were read."""
    now = Snapshot.at(observations, observations.end, settings.gaps)
    sample = now.history[:: -(-len(now.history) // _SAMPLE)]
    jobs = []
    for origin in (*past_origins(now, settings), now.origin):
        history = sample[:, : origin - observations.start + 1]
        history = history[~np.isnan(history[:, -1])]
        for model in settings.one_at_a_time:
            jobs += jobs_of(model, history, origin, now.frequency, settings)
    return expected_seconds(jobs, ()) * len(now.history) / len(sample) / settings.cores
