"""Spans of periods that the user has named, for all series or some."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rome.common.arrays import Bools
from rome.series.observations import Observations


@dataclass(frozen=True)
class Span:
    """The periods from `first` to `last`, in the series that have the given labels."""

    first: int
    last: int
    labels: Mapping[int, Sequence[str]]  # by the place of their key; none for all series

    def series(self, observations: Observations) -> Bools:
        """Mark the series that the span covers."""
        chosen = np.ones(len(observations.labels), dtype=bool)
        for key, labels in self.labels.items():
            chosen &= np.isin(observations.labels[:, key], labels)
        return chosen

    def periods(self, observations: Observations) -> Bools:
        """Mark the periods that the span covers."""
        periods = np.arange(observations.start, observations.end + 1)
        return (self.first <= periods) & (periods <= self.last)


def cells_of(spans: Sequence[Span], observations: Observations) -> Bools:
    """Mark the cells, series x periods, that any of the spans covers."""
    cells = np.zeros(observations.values.shape, dtype=bool)
    for span in spans:
        cells |= np.outer(span.series(observations), span.periods(observations))
    return cells
