"""The outlook: each month's, quarter's and year's figure, from the actuals so far and the forecast.

Quantiles do not add up, so a figure's interval is read from sample paths summed over its steps.
A week that lies in two months counts in each by its share of days.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from rome.calendars.reporting_periods import Aggregate, ReportingPeriod, completed_reporting_periods
from rome.common.arrays import Floats
from rome.history.snapshot import Snapshot
from rome.reconciliation.intervals.paths import path_quantiles
from rome.settings.schema import Settings


@dataclass(frozen=True, eq=False)
class PeriodTotal:
    """The figure of one month, quarter or year for each node, with its intervals."""

    span: str
    label: str
    day: date
    aggregate: Aggregate  # by which each of the next three is made from its periods
    actual: Floats  # so far
    forecast: Floats  # of the rest
    total: Floats  # of both
    intervals: Mapping[int, tuple[Floats, Floats]]


class Outlook:
    """Collects `period_totals` from sample paths as they pass, so that no path need be kept."""

    def __init__(self, snapshot: Snapshot, forecasts: Floats, settings: Settings) -> None:
        self._snapshot, self._forecasts, self._levels = snapshot, forecasts, settings.levels
        self._aggregate, self._start = settings.aggregate, snapshot.observations.start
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
                counted = reporting_period.window.as_a_sum(self._aggregate)[0]
                if not counted.first <= period <= counted.last:
                    continue
                share = counted.shares[period - counted.first]
                if reporting_period not in sums:
                    sums[reporting_period] = share * step
                else:
                    sums[reporting_period] += step if share == 1 else share * step  # spares a copy
                if period == counted.last:
                    self.period_totals.append(
                        self._period_total(reporting_period, sums.pop(reporting_period))
                    )
            yield step
            del step

    def _period_total(self, reporting_period: ReportingPeriod, paths: Floats) -> PeriodTotal:
        """`paths` are summed over the steps that count towards the reporting period."""
        snapshot, rows, aggregate = self._snapshot, self._snapshot.nodes.row, self._aggregate
        window, origin = reporting_period.window, snapshot.origin
        actuals = snapshot.history_at(columns=slice(window.first - self._start, None))
        actuals = np.nan_to_num(actuals)
        counted, divisor = window.as_a_sum(aggregate)
        past, ahead = window.split(origin)
        counted_past, counted_ahead = counted.split(origin)
        so_far = counted_past.figure(actuals, window.first)
        remaining = counted_ahead.figure(self._forecasts, origin + 1)

        def whole(rest: Floats) -> Floats:
            return ((so_far + rest) / divisor)[rows]

        bounds = path_quantiles([paths], remaining[:, None], self._levels).intervals
        return PeriodTotal(
            reporting_period.span,
            reporting_period.label,
            reporting_period.day,
            aggregate,
            past.figure(actuals, window.first, aggregate)[rows],
            ahead.figure(self._forecasts, origin + 1, aggregate)[rows],
            whole(remaining),
            {level: (whole(lo[:, 0]), whole(hi[:, 0])) for level, (lo, hi) in bounds.items()},
        )
