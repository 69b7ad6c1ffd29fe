"""How firmly each bottom series is held at zero at each step, against an override."""

from enum import IntFlag

import numpy as np

from rome.common.arrays import Ints
from rome.pipeline.prepare.cleaned_history import Prepared
from rome.pipeline.prepare.status.cells import CellStatus
from rome.series.snapshot import Snapshot


class Closure(IntFlag):
    """Why a cell sells nothing. The larger the sum of its reasons, the firmer its zero.

    An override that names nothing but closed cells reopens the least firmly closed of them.
    """

    CLOSED_DAY = 1  # a weekday or a holiday
    OFF_SALE = 2  # not launched, unavailable, out of season, or found to have stopped selling
    ENDED = 4  # by the lifecycle, or because its rows have stopped: this is never reopened


def stated_ends(snapshot: Snapshot, horizon: int) -> Ints:
    """Return the closures that the input states, as bottom series x steps."""
    ended = np.repeat(snapshot.repaired.ended[:, -1:], horizon, axis=1)
    for life in snapshot.lives:
        if life.end is not None:
            series = snapshot.repaired.observations.row_of[life.labels]
            ended[series] = snapshot.origin + 1 + np.arange(horizon) > life.end
    return ended * Closure.ENDED.value


def closures_of(prepared: Prepared, horizon: int) -> Ints:
    """Return all the closures, as bottom series x steps, once the statuses are decided."""
    statuses = prepared.statuses
    ended = statuses.codes[:, -horizon:] == CellStatus.ENDED
    ended[list(statuses.closures)] = False  # rome's own finding, which the user may overrule
    off_sale = (statuses.open_share == 0) | prepared.at_zero[-len(ended) :, None]
    return (
        statuses.closed_days[:, -horizon:] * Closure.CLOSED_DAY.value
        + off_sale * Closure.OFF_SALE.value
        + ended * Closure.ENDED.value
    )
