"""Where each month, quarter and year will land: actuals so far, plus the forecast of the rest."""

from collections.abc import Iterable, Iterator

import numpy as np

from rome.calendars.terms import Term, completed_terms
from rome.common.arrays import Floats
from rome.core.results import Landing
from rome.core.snapshot import Snapshot
from rome.intervals.spread import spread_of
from rome.settings.schema import Settings


class Outlook:
    """It sums the paths as they pass, so that they need not be kept."""

    def __init__(self, snapshot: Snapshot, forecasts: Floats, settings: Settings) -> None:
        self._snapshot, self._forecasts, self._levels = snapshot, forecasts, settings.levels
        self._start = snapshot.repaired.observations.start
        self._terms = completed_terms(
            snapshot.frequency, settings.year_start, self._start, snapshot.origin, settings.horizon
        )
        self.landings: list[Landing] = []

    def passing(self, paths: Iterable[Floats]) -> Iterator[Floats]:
        sums: dict[Term, Floats] = {}
        period = self._snapshot.origin
        for step in paths:  # `enumerate` would keep a step alive while the next is made
            period += 1
            for term in self._terms:
                if term in sums:
                    sums[term] += step
                elif term.first <= period <= term.last:
                    sums[term] = step.copy()
                if period == term.last:
                    self.landings.append(self._landing(term, sums.pop(term)))
            yield step
            del step

    def _landing(self, term: Term, paths: Floats) -> Landing:
        snapshot, rows = self._snapshot, self._snapshot.nodes.row
        actual = np.nansum(snapshot.history[:, term.first - self._start :], axis=1)
        steps = slice(max(term.first - snapshot.origin - 1, 0), term.last - snapshot.origin)
        rest = self._forecasts[:, steps].sum(axis=1)
        intervals = {
            level: ((actual + lower[:, 0])[rows], (actual + upper[:, 0])[rows])
            for level, (lower, upper) in spread_of(
                [paths], rest[:, None], self._levels
            ).intervals.items()
        }
        return Landing(term.span, term.label, term.day, actual[rows], rest[rows], intervals)
