"""Where each month, quarter and year will land: actuals so far, plus the forecast of the rest."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from rome.calendars.reporting_periods import ReportingPeriod, completed_reporting_periods
from rome.common.arrays import Floats
from rome.pipeline.reconcile.intervals.quantiles import path_quantiles
from rome.series.snapshot import Snapshot
from rome.settings.schema import Settings


@dataclass(frozen=True, eq=False)
class PeriodTotal:
    """A month, quarter or year, with a value for each node. The intervals are of the whole."""

    span: str
    label: str
    day: date
    actual: Floats  # so far
    forecast: Floats  # of the rest
    intervals: Mapping[int, tuple[Floats, Floats]]


class Outlook:
    """It sums the paths as they pass, so that they need not be kept."""

    def __init__(self, snapshot: Snapshot, forecasts: Floats, settings: Settings) -> None:
        self._snapshot, self._forecasts, self._levels = snapshot, forecasts, settings.levels
        self._start = snapshot.repaired.observations.start
        self._terms = completed_reporting_periods(
            snapshot.frequency, settings.year_start, self._start, snapshot.origin, settings.horizon
        )
        self.period_totals: list[PeriodTotal] = []

    def passing(self, paths: Iterable[Floats]) -> Iterator[Floats]:
        sums: dict[ReportingPeriod, Floats] = {}
        period = self._snapshot.origin
        for step in paths:  # `enumerate` would keep a step alive while the next is made
            period += 1
            for term in self._terms:
                if term in sums:
                    sums[term] += step
                elif term.first <= period <= term.last:
                    sums[term] = step.copy()
                if period == term.last:
                    self.period_totals.append(self._period_total(term, sums.pop(term)))
            yield step
            del step

    def _period_total(self, term: ReportingPeriod, paths: Floats) -> PeriodTotal:
        snapshot, rows = self._snapshot, self._snapshot.nodes.row
        actual = np.nansum(snapshot.history[:, term.first - self._start :], axis=1)
        steps = slice(max(term.first - snapshot.origin - 1, 0), term.last - snapshot.origin)
        rest = self._forecasts[:, steps].sum(axis=1)
        intervals = {
            level: ((actual + lower[:, 0])[rows], (actual + upper[:, 0])[rows])
            for level, (lower, upper) in path_quantiles(
                [paths], rest[:, None], self._levels
            ).intervals.items()
        }
        return PeriodTotal(term.span, term.label, term.day, actual[rows], rest[rows], intervals)
