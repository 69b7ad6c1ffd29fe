"""Pairs of series of which one probably took over from the other."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from rome.pipeline.prepare.frequency_thresholds import FrequencyThresholds
from rome.pipeline.prepare.status.zero_runs import ZEROS, is_abrupt
from rome.series.lifecycle import Life
from rome.series.snapshot import Snapshot


@dataclass(frozen=True)
class SuccessorThresholds:
    """How alike two series are when one is the other under a new name."""

    size_ratio: float = 2.5  # at most, either way: it leaves room for a ramp and for the season
    steady_periods: int = 8  # for which the old one had sold without a zero, so its stop is news


SUCCESSORS = SuccessorThresholds()


def likely_successors(snapshot: Snapshot) -> list[Life]:
    """Pair each recent launch with a series that stopped at that time, the largest first.

    The two differ in one key and are of about one size. What the lifecycle covers is left out.
    """
    repaired, thresholds = snapshot.repaired, FrequencyThresholds.of(snapshot.frequency)
    values, labels = repaired.values, repaired.observations.labels
    sold, periods, lasting = values != 0, values.shape[1], thresholds.lasting
    start, stop = np.argmax(sold, axis=1), periods - np.argmax(sold[:, ::-1], axis=1)
    covered = {old for life in snapshot.lives for old in life.replaces}
    covered |= {life.labels for life in snapshot.lives if life.replaces}
    recent = max(SUCCESSORS.steady_periods, periods - thresholds.young)
    launched = np.flatnonzero((start >= recent) & (stop > periods - lasting)).tolist()
    if not launched:
        return []

    def places(row: int) -> list[tuple[str | None, ...]]:
        """List the series' labels with each key left out in turn."""
        return [(*labels[row, :k], None, *labels[row, k + 1 :]) for k in range(labels.shape[1])]

    stopped = defaultdict(list)
    is_off = (stop >= recent) & (stop < periods) & ~repaired.unknown[:, -1]
    for old in np.flatnonzero(is_off).tolist():
        before = values[old, max(start[old], stop[old] - ZEROS.nearby) : stop[old]]
        was_steady = np.count_nonzero(before[-SUCCESSORS.steady_periods :])
        if was_steady == SUCCESSORS.steady_periods and is_abrupt(before, lasting):
            for place in places(old):
                stopped[place].append((old, np.abs(before[-lasting:]).mean()))
    pairs = []
    for new in launched:
        size = np.abs(values[new, start[new] : start[new] + lasting]).mean()
        for old, old_size in (found for place in places(new) for found in stopped.get(place, ())):
            apart, gap = abs(np.log(size / old_size)), abs(start[new] - stop[old])
            if apart <= np.log(SUCCESSORS.size_ratio) and gap <= lasting:
                pairs.append((apart + gap / lasting, -size, new, old))
    chosen, first = [], repaired.observations.start
    for _, size, new, old in sorted(pairs):
        if not covered & {tuple(labels[new]), tuple(labels[old])}:
            covered |= {tuple(labels[new]), tuple(labels[old])}
            life = Life(tuple(labels[new]), first + int(start[new]), replaces=(tuple(labels[old]),))
            chosen.append((size, life))
    return [life for _, life in sorted(chosen, key=lambda pair: pair[0])]
