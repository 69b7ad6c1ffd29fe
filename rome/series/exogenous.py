"""What is known ahead to move the series: holidays, the user's events, and drivers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools
from rome.hierarchy.nodes import Labels


@dataclass(frozen=True)
class SeriesSelector:
    """Some bottom series: by the place of a key, its labels. With no key, all of them."""

    labels: tuple[tuple[int, str], ...] = ()

    def among(self, labels: Labels) -> Bools:
        chosen = np.ones(len(labels), dtype=bool)
        for key, label in self.labels:
            chosen &= labels[:, key] == label
        return chosen


@dataclass(frozen=True)
class Event:
    """One time that an event takes place, from one of NumPy's days to another."""

    name: str
    selector: SeriesSelector
    first: int
    last: int


@dataclass(frozen=True)
class ExogenousInputs:
    holidays: Mapping[str, SeriesSelector]  # by the code of a country or subdivision
    events: Sequence[Event]
    drivers: Sequence[str]  # of the observations' drivers, those to use
