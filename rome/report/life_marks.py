"""Where a bottom series' chart is shaded as unavailable, and marked with a launch or an end."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rome.calendars.periods import Frequency
from rome.common.arrays import Ints

MARKED_STATUSES = ("not_launched", "unavailable", "ended")


@dataclass(frozen=True)
class LifeMarks:
    """Places on a chart's time axis, as ISO times. Each is halfway between two periods' points."""

    unavailable: list[tuple[str, str]] = field(default_factory=list)  # from, to
    milestones: list[tuple[str, str]] = field(default_factory=list)  # "Launch" or "End", and when


def life_marks(status: pd.DataFrame, frequency: Frequency, shown: range) -> dict[str, LifeMarks]:
    """Turn stretches of status into marks, by series_id, for a chart of the periods `shown`."""
    first = frequency.periods(status.first_period.to_numpy("datetime64[D]"))
    stop = frequency.periods(status.last_period.to_numpy("datetime64[D]")) + 1
    visible = (stop > shown.start) & (first < shown.stop)
    status = status[visible]
    first, stop = np.maximum(first[visible], shown.start), np.minimum(stop[visible], shown.stop)
    edge = dict(enumerate(_edges(frequency, np.arange(shown.start, shown.stop + 1)), shown.start))
    marks: dict[str, LifeMarks] = defaultdict(LifeMarks)
    for name, kind, since, until in zip(
        status.series_id, status.status, first.tolist(), stop.tolist(), strict=True
    ):
        if kind == "unavailable":
            marks[name].unavailable.append((edge[since], edge[until]))
        elif kind == "not_launched" and until < shown.stop:
            marks[name].milestones.append(("Launch", edge[until]))
        elif kind == "ended" and since > shown.start:
            marks[name].milestones.append(("End", edge[since]))
    return dict(marks)


def _edges(frequency: Frequency, periods: Ints) -> list[str]:
    """Return the time halfway from the first day of the period before to that of each period."""
    before, start = (frequency.dates(p).astype("datetime64[m]") for p in (periods - 1, periods))
    return [str(time) for time in before + (start - before) // 2]
