"""About how long a first run's fitting would take on this machine, for `rome init`."""

import numpy as np

from rome.pipeline.combine.track_record import learning_origins, sampled_share
from rome.pipeline.evaluate.backtest import past_origins
from rome.pipeline.fit.interface import History
from rome.pipeline.fit.loading import load_models
from rome.pipeline.fit.workers import MemoryCache
from rome.series.observations import Observations
from rome.series.snapshot import Snapshot
from rome.settings.schema import Settings

_SAMPLE = 200  # nodes


def first_run_seconds(observations: Observations, settings: Settings) -> float:
    """Ask each model its cost with nothing cached, on a sample of the nodes as they were read."""
    now = Snapshot.at(observations, observations.end, settings.gaps)
    values, n = now.history, len(now.hierarchy)
    sample = History(
        values,
        ~np.isnan(values),
        now.nodes.by_row,
        {},
        floor=now.floor(settings.nonnegative),
        frequency=now.frequency,
        origin=now.origin,
    ).take(np.arange(0, n, -(-n // _SAMPLE)))
    origins = [*past_origins(now, settings), now.origin]
    histories, earlier = (
        [sample.earlier(now.origin - origin)[0] for origin in some]
        for some in (origins, learning_origins(now, origins, settings))
    )
    seconds = 0.0
    for model in load_models(settings):
        seconds += model.workload(histories, settings.horizon, MemoryCache()).cpu_seconds
        learning = model.point_workload(earlier, settings.horizon, MemoryCache()).cpu_seconds
        seconds += learning * (sampled_share(now) if model.is_univariate else 1.0)
    return seconds * n / len(sample.values) / settings.cores
