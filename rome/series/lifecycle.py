"""What the user says of the series' lives: launches, successors and ends."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

SeriesLabels = tuple[str, ...]  # a label for each key of the hierarchy


@dataclass(frozen=True)
class Life:
    """The lifecycle of one bottom series, from all the rows that concern it.

    A series that has no value yet is planned, and has `like` or `replaces`. Those two name series
    that have values or are planned, and form no cycle.
    """

    labels: SeriesLabels
    start: int | None = None  # its first period on sale
    end: int | None = None  # its last
    like: SeriesLabels | None = None  # the series whose shape it has
    replaces: tuple[SeriesLabels, ...] = ()  # those whose history and demand it takes over
    scale: float | None = None  # its size against those


def in_order_of_need(lives: Sequence[Life]) -> list[Life]:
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
