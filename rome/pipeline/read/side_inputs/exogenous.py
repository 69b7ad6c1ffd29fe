"""The settings `holidays`, `events` and `drivers`, checked against the series."""

from typing import Any

import numpy as np

from rome.common.arrays import Floats, known_mean
from rome.common.errors import counted, listing
from rome.pipeline.read.side_inputs.events import read_events
from rome.pipeline.read.side_inputs.holidays import read_holidays
from rome.series.exogenous import ExogenousInputs
from rome.series.repair import Repaired
from rome.settings.schema import Settings

_SAME = 1 - 1e-9  # a correlation above which two drivers differ only by scale and rounding


def read_exogenous(
    repaired: Repaired, settings: Settings, events: Any, notes: list[str]
) -> ExogenousInputs:
    """Gather the holidays, events and useful drivers. `events` is a path, a frame or None."""
    observations = repaired.observations
    drivers = _useful_drivers(repaired, settings, notes)
    known_ahead = [*drivers, *filter(None, [settings.available])]
    if known_ahead and settings.backtest:
        notes.append(
            f"The backtest takes {listing(known_ahead)} as known ahead, so it does not count the "
            "error of a plan."
        )
    user_events = [] if events is None else read_events(events, settings, observations, notes)
    return ExogenousInputs(read_holidays(settings, observations, notes), user_events, drivers)


def _useful_drivers(repaired: Repaired, settings: Settings, notes: list[str]) -> list[str]:
    """List the drivers, less those that never change within a series, or only as another does."""
    observations = repaired.observations
    kept: dict[str, Floats] = {}
    for name in settings.effect_drivers:
        past = observations.driver(name, 0)
        moves = np.nan_to_num(past - np.fmin.reduce(past, axis=1, keepdims=True))
        if not moves.any():
            blanks = np.isnan(past[observations.present]).any()
            hint = " An empty cell is unknown: write 0 for none." if blanks else ""
            notes.append(f"Left out the driver {name!r}, which is constant in each series.{hint}")
            continue
        moves = np.nan_to_num(past - known_mean(past, axis=1)[:, None]).ravel()
        moves /= np.abs(moves).max()
        moves /= np.linalg.norm(moves)
        if duplicate := next((other for other in kept if abs(kept[other] @ moves) > _SAME), None):
            notes.append(f"Left out the driver {name!r}, which repeats {duplicate!r}.")
            continue
        kept[name] = moves
        if unknown := int(np.sum(np.isnan(past) & ~np.isnan(observations.values))):
            notes.append(f"Interpolated the driver {name!r} in {counted(unknown, 'empty cell')}.")
    return list(kept)
