"""What is known ahead to move the series: holidays, the user's events, and drivers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools
from rome.hierarchy.nodes import Labels


@dataclass(frozen=True)
class SeriesSelector:
    """A choice of bottom series, as pairs of a key's position and a label. No pairs choose all."""

    labels: tuple[tuple[int, str], ...] = ()

    def among(self, labels: Labels) -> Bools:
        """Mark the rows of `labels`, series x keys, that are chosen."""
        chosen = np.ones(len(labels), dtype=bool)
        for key, label in self.labels:
            chosen &= labels[:, key] == label
        return chosen


@dataclass(frozen=True)
class Event:
    """One occurrence of a user's event, from day `first` to day `last`, counted from 1970."""

    name: str
    selector: SeriesSelector
    first: int
    last: int


@dataclass(frozen=True)
class ExogenousInputs:
    """The holidays, events and drivers whose effects are to be estimated."""

    holidays: Mapping[str, SeriesSelector]  # by the code of a country or subdivision
    events: Sequence[Event]
    drivers: Sequence[str]  # of the observations' drivers, those to use
