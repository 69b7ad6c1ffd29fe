"""The total of each month, quarter and year: actuals so far, plus the forecast of the rest."""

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
    """The total of one month, quarter or year for each node, with intervals for the whole total."""

    span: str
    label: str
    day: date
    actual: Floats  # so far
    forecast: Floats  # of the rest
    intervals: Mapping[int, tuple[Floats, Floats]]


class Outlook:
    """Collects `period_totals` from sample paths as they pass, so that no path need be kept."""

    def __init__(self, snapshot: Snapshot, forecasts: Floats, settings: Settings) -> None:
        self._snapshot, self._forecasts, self._levels = snapshot, forecasts, settings.levels
        self._start = snapshot.repaired.observations.start
        self._reporting_periods = completed_reporting_periods(
            snapshot.frequency, settings.year_start, self._start, snapshot.origin, settings.horizon
        )
        self.period_totals: list[PeriodTotal] = []

    def accumulate(self, paths: Iterable[Floats]) -> Iterator[Floats]:
        """Yield each step's paths unchanged, adding a period total whenever one is complete."""
        sums: dict[ReportingPeriod, Floats] = {}
        period = self._snapshot.origin
        for step in paths:  # `enumerate` would keep a step alive while the next is made
            period += 1
            for reporting_period in self._reporting_periods:
                if reporting_period in sums:
                    sums[reporting_period] += step
                elif reporting_period.first <= period <= reporting_period.last:
                    sums[reporting_period] = step.copy()
                if period == reporting_period.last:
                    self.period_totals.append(
                        self._period_total(reporting_period, sums.pop(reporting_period))
                    )
            yield step
            del step

    def _period_total(self, reporting_period: ReportingPeriod, paths: Floats) -> PeriodTotal:
        snapshot, rows = self._snapshot, self._snapshot.nodes.row
        actual = np.nansum(snapshot.history[:, reporting_period.first - self._start :], axis=1)
        steps = slice(
            max(reporting_period.first - snapshot.origin - 1, 0),
            reporting_period.last - snapshot.origin,
        )
        forecast = self._forecasts[:, steps].sum(axis=1)
        intervals = {
            level: ((actual + lower[:, 0])[rows], (actual + upper[:, 0])[rows])
            for level, (lower, upper) in path_quantiles(
                [paths], forecast[:, None], self._levels
            ).intervals.items()
        }
        return PeriodTotal(
            reporting_period.span,
            reporting_period.label,
            reporting_period.day,
            actual[rows],
            forecast[rows],
            intervals,
        )
