"""What is known of how a model's forecasts are made up, from which they are explained. Internal."""

from enum import Enum, auto

import numpy as np

from rome.common.arrays import Floats


class Part(Enum):
    """An amount that goes with each forecast. It is combined over the models as that is."""

    SEASONAL = auto()  # what the model's season adds; only a model that has one gives it
    # The next two are there only at an origin with effects.
    ORDINARY = auto()  # the forecast before rome's effects, closed days and floors
    EXPOSED = auto()  # the amount that rome's effects multiply


def seasonal_part(forecasts: Floats, season: int, horizon: int) -> Floats:
    """Return what a season adds to the first `horizon` of more than a season of forecasts.

    It is the classical decomposition: the forecasts less their centred moving average, which is
    continued in a straight line at both ends. A fixed season on a straight trend comes out exactly.

    >>> seasonal_part(np.array([[11.0, 10, 13, 12]]), season=2, horizon=3).round(9)
    array([[ 1., -1.,  1.]])
    """
    count = forecasts.shape[1]
    lag = np.arange(count) - np.arange(count - season + 1)[:, None]
    averages = ((lag >= 0) & (lag < season)) / season  # windows x steps
    place = np.arange(horizon) - (season - 1) / 2  # of each step, among the windows' centres
    before = np.clip(np.floor(place), 0, len(averages) - 2).astype(np.int64)
    trend = averages[before] + (place - before)[:, None] * np.diff(averages, axis=0)[before]
    return forecasts[:, :horizon] - forecasts @ trend.T
