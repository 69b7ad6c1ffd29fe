"""Deciding each bottom cell's status, and each series' launch and end.

`decide_statuses` lists the rules in order. The user's inputs take precedence, and a later rule
considers only the zeros that no earlier one has explained.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from rome.common.arrays import Bools, Floats
from rome.history.snapshot import Snapshot
from rome.history.status.availability import chance_on_sale
from rome.history.status.cells import Status, marked
from rome.history.status.closed_days import find_closed_days
from rome.history.status.lives import find_launches, likely_successors, stopped_for_good
from rome.history.status.zeros import ZEROS, ZeroRun, is_abrupt, off_season, unlikely_runs
from rome.history.thresholds import FrequencyThresholds
from rome.history.timeline import Timeline
from rome.series.side_inputs import ExogenousInputs, Life, Span, cells_of
from rome.settings.schema import Settings


@dataclass(frozen=True)
class StatusThresholds:
    """The least evidence from which a series' zeros or sales are interpreted."""

    # With less of a period on sale, its sales say too little of its demand to be scaled up.
    min_available: float = 0.5
    min_sales: int = 8  # a series with fewer periods of sales has no normal to depart from


STATUS = StatusThresholds()


def decide_statuses(
    snapshot: Snapshot,
    availability: Floats | None,
    exogenous: ExogenousInputs,
    ignored: Sequence[Span],
    settings: Settings,
) -> Snapshot:
    """Return the snapshot with a status for each bottom cell of the history and the horizon."""
    decision = _Decision(snapshot, availability, exogenous, ignored, settings.horizon)
    decision.find_launches()
    decision.apply_lifecycle()
    if settings.detect:
        decision.end_by_precedent()
    decision.classify_zero_runs(detect=settings.detect)
    if settings.detect:
        decision.end_predecessors()
        decision.forecast_availability()
    return decision.decided()


class _Decision:
    """The statuses as they are decided. Each step leaves alone what an earlier one has settled."""

    def __init__(
        self,
        snapshot: Snapshot,
        availability: Floats | None,
        exogenous: ExogenousInputs,
        ignored: Sequence[Span],
        horizon: int,
    ) -> None:
        self.snapshot, self.values, self.availability = snapshot, snapshot.values, availability
        self.thresholds = FrequencyThresholds.of(snapshot.frequency)
        (n, self.past), self.horizon = snapshot.values.shape, horizon
        self.ignored = cells_of(ignored, snapshot.observations)
        self.unknown, self.started = snapshot.unknown | self.ignored, snapshot.started
        self.unavailable: Bools = np.broadcast_to(False, (n, self.past + horizon))
        if availability is not None:
            self.unavailable = availability < STATUS.min_available
        unavailable = self.unavailable[:, : self.past]

        timeline = Timeline(snapshot.frequency, snapshot.observations.start, self.past, horizon)
        in_stock = snapshot
        if availability is not None:  # a stock-out is no evidence of a closed day
            unseen = {Status.INTERPOLATED: snapshot.unknown | unavailable}
            in_stock = replace(snapshot, status=marked(snapshot.status, unseen))
        self.closed_days, self.closed_on = find_closed_days(in_stock, exogenous, timeline)
        # The cells whose zeros are still to be explained.
        self.counted = snapshot.reporting & ~(
            self.unknown | unavailable | self.closed_days[:, : self.past]
        )

        could_sell = self.started & ~(unavailable & (self.values == 0))
        self.launch = np.where(could_sell.any(axis=1), np.argmax(could_sell, axis=1), self.past)
        self.never = self.past + horizon + 1
        self.end = np.where(snapshot.has_ended, snapshot.end, self.never)
        self.launched, self.has_given_end = np.zeros((2, n), dtype=bool)
        self.off_season, self.shutdowns = np.zeros((2, n, self.past), dtype=bool)
        self.stock_outs, self.long_stock_outs = np.zeros((2, n, self.past), dtype=bool)
        self.chance = np.ones((n, horizon))
        self.closures: list[int] = []

    def find_launches(self) -> None:
        """Move each launch to the first sale, where the zeros before it are significant."""
        self.launch, self.launched = find_launches(
            self.values, self.counted, self.launch, self.thresholds
        )

    def apply_lifecycle(self) -> None:
        """Set the launches and ends that the user gave. A successor ends what it replaces."""
        observations, lives = self.snapshot.observations, self.snapshot.lives
        ends = {
            life.labels: max(life.end + 1 - observations.start, 0)
            for life in lives
            if life.end is not None
        }
        for life in lives:
            self._set_launch(life, max((ends.get(old, 0) for old in life.replaces), default=0))
        for life in lives:
            start = self.launch[observations.row_of[life.labels]]
            for old in (observations.row_of[labels] for labels in life.replaces):
                stop = start if start >= self.past else self._after_last_sale(old)
                self.end[old], self.has_given_end[old] = min(self.end[old], stop), True
        for labels, end in ends.items():
            row = observations.row_of[labels]
            self.end[row], self.has_given_end[row] = end, True
        columns = np.arange(self.past)
        self.counted &= (columns >= self.launch[:, None]) & (columns < self.end[:, None])

    def _set_launch(self, life: Life, vacant_from: int) -> None:
        """Launch a series at its `start`, or else at its first sale or its predecessors' end."""
        observations = self.snapshot.observations
        row, is_linked = observations.row_of[life.labels], bool(life.like or life.replaces)
        start = None if life.start is None else max(life.start - observations.start, 0)
        if self.values[row].any():
            if start is not None or is_linked:
                self.launch[row] = np.argmax(self.values[row] != 0) if start is None else start
                self.launched[row] = self.launch[row] > 0
        elif is_linked:  # it is planned, or is later than was planned
            self.launch[row] = max(vacant_from if start is None else start, self.past)
            self.launched[row], self.end[row] = True, self.never
        elif start is not None:
            self.launch[row] = start

    def _after_last_sale(self, row: int) -> int:
        return int(np.flatnonzero(self.values[row]).max(initial=-1)) + 1

    def end_by_precedent(self) -> None:
        """End a series at a stop, however short, that has been permanent for similar series."""
        with_ends = self.counted | (np.arange(self.past) >= self.end[:, None])
        for row in stopped_for_good(self.values, with_ends, self.thresholds).tolist():
            if self._may_end(row):
                self._end_at_last_sale(row)

    def _may_end(self, row: int) -> bool:
        """Return whether a series' zeros since its last sale have no other explanation."""
        since = slice(self._after_last_sale(row), self.past)
        is_explained = self.unavailable[row, since].any() or self.off_season[row].any()
        is_open = self.end[row] == self.never
        return bool(is_open and self.counted[row, since].any() and not is_explained)

    def classify_zero_runs(self, *, detect: bool) -> None:
        """Classify each significant run as an off-season, an end, a shutdown or a stock-out."""
        # Zeros before the first sale have been judged already, as a launch or as chance.
        has_sold = np.logical_or.accumulate(self.values != 0, axis=1)
        runs = [r for r in unlikely_runs(self.values, self.counted) if has_sold[r.row, r.first]]
        for run in runs:
            self.stock_outs[run.row, run.first : run.end] = True
        self.stock_outs &= self.counted
        on_sale = self.counted & ~self.stock_outs
        zeros = np.sum(on_sale & (self.values == 0), axis=1)
        is_steady = (zeros < ZEROS.seldom * on_sale.sum(axis=1)).tolist()
        for run in runs:
            if not (is_steady[run.row] or run.stands_out):  # it is intermittent demand
                self.stock_outs[run.row, run.first : run.end] = False
        runs = [r for r in runs if is_steady[r.row] and r.end - r.first >= self.thresholds.lasting]
        for row, group in groupby(map(self._extended_to_origin, runs), lambda run: run.row):
            self._classify_runs(row, list(group), on_sale[row], detect=detect)
        self.stock_outs &= ~(self.off_season | self.shutdowns)
        if self.availability is not None:  # where the user reports stock-outs, there are no others
            is_reported = (self.availability < 1).any(axis=1)
            self.stock_outs[is_reported] = self.long_stock_outs[is_reported] = False

    def forecast_availability(self) -> None:
        """Estimate the probability of being on sale, for series with recurring stock-outs."""
        self.long_stock_outs[self.end <= self.past] = False
        rows = np.flatnonzero(self.long_stock_outs.any(axis=1))
        alive = np.arange(self.past) >= self.launch[rows, None]
        out = _carried_forward(self.long_stock_outs[rows], self.counted[rows])
        self.chance[rows] = chance_on_sale(out, alive, self.horizon)

    def _classify_runs(
        self, row: int, runs: list[ZeroRun], on_sale: Bools, *, detect: bool
    ) -> None:
        """Classify the lasting runs of a series that is seldom zero, if any began abruptly."""
        values = self.values[row]
        abrupt = [
            run
            for run in runs
            if is_abrupt(values[: run.first][on_sale[: run.first]][-ZEROS.nearby :], run.zeros)
        ]
        if abrupt:  # one is enough, as a season may also fade out
            self._find_off_season(row, runs)
            if detect and np.count_nonzero(values) >= STATUS.min_sales:
                for run in abrupt:
                    self._classify_run(run)

    def _extended_to_origin(self, run: ZeroRun) -> ZeroRun:
        """Extend a run to the origin, if only closed or unknown periods come after it."""
        return run if self.counted[run.row, run.end :].any() else run._replace(end=self.past)

    def _find_off_season(self, row: int, runs: Sequence[ZeroRun]) -> None:
        year, lasting = self.snapshot.frequency.exactly_per_year, self.thresholds.lasting
        found = off_season(self.values[row], runs, self.launch[row], year, lasting, self.horizon)
        if found is None:
            return
        self.off_season[row], self.chance[row] = found.cells, found.chance
        if found.has_ended and self.end[row] == self.never:
            self._end_at_last_sale(row)

    def _is_rare(self, run: ZeroRun) -> bool:
        """Return whether no other run in the series is comparable, and this is not seasonal."""
        row, lasts = run.row, run.end == self.past
        if self.off_season[row, run.first : run.end].any():
            return False
        if lasts and run.end - run.first > self.thresholds.per_year > 1:
            return True
        is_known = self.started[row] & ~self.unknown[row]
        known = np.where(is_known, self.values[row], np.nan)
        return not (
            run.comparable or self.thresholds.recurs(known, run.first, run.end, lasts=lasts)
        )

    def _classify_run(self, run: ZeroRun) -> None:
        """Take a rare run as a shutdown, or an end if it goes on. Others are stock-outs."""
        row, span = run.row, slice(run.first, run.end)
        if run.first >= self.end[row]:
            return
        if not self._is_rare(run):
            if run.comparable and not self.off_season[row].any():
                self.long_stock_outs[row, span] = self.counted[row, span]
        elif run.end < self.past or self._has_later_end(row):
            self.shutdowns[row, span] = self.counted[row, span]
        elif self.end[row] > self.past:
            self._end_at_last_sale(row)

    def _has_later_end(self, row: int) -> bool:
        """Return whether the user gave an end after the origin, so that sales will resume."""
        return bool(self.has_given_end[row] and self.end[row] > self.past)

    def _end_at_last_sale(self, row: int) -> None:
        self.end[row] = self._after_last_sale(row)
        self.counted[row, self.end[row] :] = self.stock_outs[row, self.end[row] :] = False
        self.closures.append(row)

    def end_predecessors(self) -> None:
        """End a series whose successor has started selling, however few its zeros still are.

        Their parents would otherwise count the same demand twice.
        """
        if not self.launched.any():
            return
        row_of = self.snapshot.observations.row_of
        for life in likely_successors(self.snapshot):
            old = row_of[life.replaces[0]]
            is_first_stop = not self.stock_outs[old, : self._after_last_sale(old)].any()
            if is_first_stop and self.launched[row_of[life.labels]] and self._may_end(old):
                self._end_at_last_sale(old)

    def decided(self) -> Snapshot:
        """Return a new snapshot with the statuses, launches and ends as they now stand."""
        columns = np.arange(self.past + self.horizon)
        early, late = columns < self.launch[:, None], columns >= self.end[:, None]
        self.off_season &= ~(early | late)[:, : self.past]
        is_off = self.chance < STATUS.min_available  # at each step
        is_seasonal = self.off_season.any(axis=1, keepdims=True)
        masks = {
            Status.NOT_LAUNCHED: early,
            Status.ENDED: late,
            Status.IGNORED: self.ignored,
            Status.UNAVAILABLE: self.unavailable,
            Status.CLOSED_DAY: self.closed_days,
            Status.OFF_SEASON: np.hstack([self.off_season, is_off & is_seasonal]),
            Status.SHUTDOWN: self.shutdowns,
            Status.STOCK_OUT: np.hstack([self.stock_outs, is_off & ~is_seasonal]),
            Status.LONG_STOCK_OUT: self.long_stock_outs,
        }
        young = self.launched & (self.past - self.launch < self.thresholds.young)
        return replace(
            self.snapshot,
            status=marked(self.snapshot.status, masks, self.horizon),
            launch=self.launch,
            end=self.end,
            young=young & (self.end > self.past),
            chance=self.chance,
            availability=self.availability,
            closed_on=self.closed_on,
            closures=tuple(self.closures),
        )


def _carried_forward(cells: Bools, counted: Bools) -> Bools:
    """Carry each series' mask over the cells that are not counted, such as closed days."""
    last_counted = np.maximum.accumulate(counted * np.arange(counted.shape[1]), axis=1)
    return np.take_along_axis(cells, last_counted, axis=1)
