"""What the search finds in a series. Periods are columns of its history."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["outlier", "shutdown", "level_shift", "unusual_last_value"]


@dataclass(frozen=True)
class Anomaly:
    """An abnormal run of periods in one series, from `first` to `last`, or a level shift."""

    kind: Kind
    first: int
    last: int  # the first again, for a shift
    observed: float  # the mean over its periods; for a shift, the level after it
    expected: float  # what the model expected there; for a shift, the level before it


@dataclass(frozen=True)
class LevelShift:
    """The map, value * factor + offset, that brings values before `column` to the new level."""

    column: int
    factor: float
    offset: float
