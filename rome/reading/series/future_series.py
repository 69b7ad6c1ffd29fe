"""Series that have only future rows: kept for their drivers, and forecast if they are planned."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rome.common.arrays import Bools
from rome.common.errors import WARNING, counted, listing
from rome.series.observations import Observations
from rome.series.side_inputs import Life


def cut_to(observations: Observations, first: int, last: int) -> Observations:
    """Return the periods `first` to `last`, of the series with a value in them or only a future."""
    begin, after = first - observations.start, last - observations.start + 1
    values, present = observations.values, observations.present
    only_later = present[:, after:].any(axis=1) & ~present[:, :after].any(axis=1)
    future = np.isnan(values[:, :after]).all(axis=1)
    future &= only_later | _has_drivers(observations, after)
    if not future.any():
        return observations.between(first, last)
    cut = replace(
        observations,
        start=first,
        values=values[:, begin:after],
        present=present[:, begin:after] & ~future[:, None],
        drivers={name: given[:, begin:] for name, given in observations.drivers.items()},
    )
    return cut.series(future | ~np.isnan(cut.values).all(axis=1))


def without_empty_series(observations: Observations) -> Observations:
    """Leave out the series that have neither a row nor a driver, and so nothing to store."""
    keep = observations.present.any(axis=1) | _has_drivers(observations, 0)
    return observations if keep.all() else observations.series(keep)


def unplanned_notes(observations: Observations, lives: Sequence[Life]) -> list[str]:
    """Warn of the series that have only future rows, and that no lifecycle plans."""
    # Appending keeps the rows of a plan whose time has passed.
    ahead = _has_drivers(observations, observations.values.shape[1])
    future = ~observations.present.any(axis=1) & (ahead | ~_has_drivers(observations, 0))
    planned = {life.labels for life in lives}
    names = [" / ".join(row) for row in observations.labels[future] if tuple(row) not in planned]
    if not names:
        return []
    return [
        f"{WARNING}Not forecast, with only future rows: {counted(len(names), 'series')} "
        f"({listing(names)}). Say in `lifecycle` what each is `like`, or what it `replaces`."
    ]


def _has_drivers(observations: Observations, column: int) -> Bools:
    """Mark the series that have a value of any driver from this column on."""
    given = np.zeros(len(observations.labels), dtype=bool)
    for values in observations.drivers.values():
        given |= ~np.isnan(values[:, column:]).all(axis=1)
    return given
