"""What the user supplies beside the observations, already parsed and validated.

`ExogenousInputs` are the holidays, events and drivers, which are known ahead. A `Life` is one
series' launch, predecessors and end. A `Span` is a range of periods that the models must ignore.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

import numpy as np

from rome.common.arrays import Bools
from rome.hierarchy.nodes import Labels
from rome.series.observations import Observations

SeriesLabels = tuple[str, ...]  # a label for each key of the hierarchy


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


@dataclass(frozen=True)
class Life:
    """The lifecycle of one bottom series, from all the rows that concern it.

    A series that has no value yet is planned, and has `like` or `replaces`. Those two name series
    that have values or are planned, and form no cycle.
    """

    labels: SeriesLabels
    start: int | None = None  # its first period on sale
    end: int | None = None  # its last
    like: SeriesLabels | None = None  # the series whose profile it has
    replaces: tuple[SeriesLabels, ...] = ()  # those whose history and demand it takes over
    scale: float | None = None  # its size against those


def in_dependency_order(lives: Sequence[Life]) -> list[Life]:
    """Order the lives so that each comes after those that it is `like` or `replaces`."""
    by_labels = {life.labels: life for life in lives}
    needs = {life.labels: [*life.replaces, *filter(None, [life.like])] for life in lives}
    return [by_labels[key] for key in TopologicalSorter(needs).static_order() if key in by_labels]


def lives_known_at(
    lives: Sequence[Life], origin: int, sold: Collection[SeriesLabels]
) -> list[Life]:
    """Keep what had happened by a past `origin`, when the series `sold` had values.

    A lifecycle does not say when each plan was made. So a backtest knows no launch or end until it
    has taken place, and no `scale`, which may have been set with hindsight.
    """
    return [
        replace(
            life,
            end=life.end if life.end is not None and life.end < origin else None,
            like=life.like if life.like in sold else None,
            replaces=tuple(old for old in life.replaces if old in sold),
            scale=None,
        )
        for life in lives
        if life.labels in sold and (life.start is None or life.start <= origin)
    ]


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
