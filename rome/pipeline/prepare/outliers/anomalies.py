"""What the search finds in a series. Periods are columns of its history."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["outlier", "shutdown", "level_shift", "unusual_last_value"]


@dataclass(frozen=True)
class Anomaly:
    kind: Kind
    first: int
    last: int  # the first again, for a shift
    seen: float  # the mean over its periods; for a shift, the level after it
    usual: float  # what the model expected there; for a shift, the level before it


@dataclass(frozen=True)
class LevelShift:
    """How to bring what came before a column to the level after it."""

    column: int
    factor: float
    offset: float
