"""Exogenous inputs, checked against the series: the settings `holidays`, `events` and `drivers`.

A driver that is constant, or collinear with another, is left out. The others need future values
over the horizon. Files often omit some rows, so missing values are an error only where there are
more of them than each series' recent rate of missing rows explains; see `_unexplained`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rome.common.arrays import Bools, Floats, known_mean, ratio
from rome.common.errors import InputError, counted, listing, option
from rome.history.snapshot import Snapshot
from rome.history.status.cells import Status
from rome.history.status.lives import Inactivity
from rome.inputs.calendar import read_events, read_holidays
from rome.inputs.lifecycle.lives import last_periods
from rome.series.observations import Observations
from rome.series.side_inputs import ExogenousInputs
from rome.settings.schema import Settings

_COLLINEAR = 1 - 1e-9  # a correlation above which two drivers differ only by scale and rounding


@dataclass(frozen=True)
class _PlanThresholds:
    """How many of a driver's future values may be missing before its plan is refused."""

    # A series needs no plan after this many periods without a sale, if that is unusual for it.
    unsold_periods: int = 3
    # A series' rate of missing rows is estimated from a year, or this many periods if more.
    rate_periods: int = 12
    # A file is sparse if at least this share of its series have missing rows.
    sparse_share: float = 0.05
    # In such a file, this share of the series that never lacked a row may begin to, as some end.
    newly_missing_share: float = 0.1
    # The other series may lack this share more than they usually do,
    excess_share: float = 0.2
    # and this many standard errors, which matters where the series are few.
    standard_errors: int = 4


_PLAN = _PlanThresholds()


def read_exogenous(
    snapshot: Snapshot, settings: Settings, events: Any, notes: list[str]
) -> ExogenousInputs:
    """Gather the holidays, events and useful drivers. `events` is a path, a frame or None."""
    observations = snapshot.observations
    drivers = _useful_drivers(snapshot, settings, notes)
    known_ahead = [*drivers, *filter(None, [settings.available])]
    if known_ahead and settings.backtest:
        notes.append(
            f"The backtest takes {listing(known_ahead)} as known ahead, so it does not count the "
            "error of a plan."
        )
    user_events = [] if events is None else read_events(events, settings, observations, notes)
    return ExogenousInputs(read_holidays(settings, observations, notes), user_events, drivers)


def require_future(
    all_observations: Observations, snapshot: Snapshot, drivers: Sequence[str], horizon: int
) -> list[str]:
    """Raise if a driver lacks too many future values, and else note those that it lacks."""
    if not drivers:
        return []
    frequency = snapshot.frequency
    observations, past = snapshot.observations, len(snapshot.past)
    on_sale = _on_sale(snapshot, horizon)
    needed = on_sale & _selling(snapshot)[:, None]
    if inside := min(horizon, all_observations.end - observations.end):
        # From an origin inside the history, a period without a row is a gap in it.
        rows = np.array([all_observations.row_of.get(labels, -1) for labels in observations.row_of])
        needed[:, :inside] &= all_observations.present[rows, past : past + inside]
    recent = slice(max(past - max(frequency.per_year, _PLAN.rate_periods), 0), past)
    # A period in which no series has a row says nothing of any one series' rate.
    alive = (
        ~snapshot.has(Status.BEFORE_DATA | Status.BLANK_WEEKDAY) & observations.present.any(axis=0)
    )[:, recent]
    filled = np.zeros(on_sale.shape, dtype=bool)
    for name in drivers:
        absent = np.isnan(observations.driver(name, horizon))
        unexplained = _unexplained(absent[:, past:], needed, absent[:, recent] & alive, alive)
        if unexplained.any():
            series = np.flatnonzero(unexplained.any(axis=1)).tolist()
            step = int(np.argmax(unexplained.any(axis=0)))
            first, last = (frequency.label(snapshot.origin + h) for h in (step + 1, horizon))
            shorter = f"set {option('horizon')} to {step}" if step else "remove it from `drivers`"
            raise InputError(
                f"The driver {name!r} has no future value from {first} for "
                f"{counted(len(series), 'series')} ({listing(map(snapshot.name, series), 3)}). "
                f"Add rows up to {last} that give it and leave the value empty, or {shorter}."
            )
        filled |= on_sale & absent[:, past:]
    if not filled.any():
        return []
    series = np.flatnonzero(filled.any(axis=1)).tolist()
    return [
        f"Filled in the drivers of {counted(int(filled.sum()), 'future period')} that give none, "
        f"in {counted(len(series), 'series')} ({listing(map(snapshot.name, series), 3)})."
    ]


def _useful_drivers(snapshot: Snapshot, settings: Settings, notes: list[str]) -> list[str]:
    """List the drivers, less those that never change within a series, or only as another does."""
    observations = snapshot.observations
    kept: dict[str, Floats] = {}
    for name in settings.effect_drivers:
        past = observations.driver(name, 0)
        deviations = np.nan_to_num(past - np.fmin.reduce(past, axis=1, keepdims=True))
        if not deviations.any():
            blanks = np.isnan(past[observations.present]).any()
            hint = " An empty cell is unknown: write 0 for none." if blanks else ""
            notes.append(f"Left out the driver {name!r}, which is constant in each series.{hint}")
            continue
        deviations = np.nan_to_num(past - known_mean(past, axis=1)[:, None]).ravel()
        deviations /= np.abs(deviations).max()
        deviations /= np.linalg.norm(deviations)
        if duplicate := next(
            (other for other in kept if abs(kept[other] @ deviations) > _COLLINEAR), None
        ):
            notes.append(f"Left out the driver {name!r}, which repeats {duplicate!r}.")
            continue
        kept[name] = deviations
        if unknown := int(np.sum(np.isnan(past) & ~np.isnan(observations.values))):
            notes.append(f"Interpolated the driver {name!r} in {counted(unknown, 'empty cell')}.")
    return list(kept)


def _on_sale(snapshot: Snapshot, horizon: int) -> Bools:
    """Mark the cells, series x steps, that are inside a series' life and on no closed weekday."""
    row_of = snapshot.observations.row_of
    periods = snapshot.origin + 1 + np.arange(horizon)
    on_sale = np.repeat(~snapshot.has(Status.AFTER_DATA, -1)[:, None], horizon, axis=1)
    for series, period in last_periods(snapshot.lives, snapshot.origin).items():
        on_sale[row_of[series]] &= periods <= period
    for life in snapshot.lives:
        if life.start is not None:
            on_sale[row_of[life.labels]] &= periods >= life.start
    if snapshot.frequency.unit == "day":
        on_sale &= ~snapshot.closed_weekdays[:, (periods - snapshot.observations.start) % 7]
    return on_sale


def _selling(snapshot: Snapshot) -> Bools:
    """Mark the series that have been launched, have not stopped, and have a row at the origin."""
    observations, inactivity = snapshot.observations, Inactivity(snapshot.observations.values)
    stopped = inactivity.stopped(len(snapshot.past) - 1, _PLAN.unsold_periods)
    reporting = observations.present[:, -1] | snapshot.has(Status.BLANK_WEEKDAY, -1)
    return (inactivity.last_sale >= 0) & ~stopped & reporting


def _unexplained(absent: Bools, needed: Bools, omitted: Bools, alive: Bools) -> Bools:
    """Mark the needed cells, series x steps, whose absence the recent history does not explain.

    `omitted` marks the recent cells without the driver, of those in which a series was `alive`.
    At each step the number of missing values is compared with that of independent Bernoulli trials
    at the series' recent rates p, which has the mean sum(p) and the variance sum(p (1 - p)).
    """
    lacking = absent & needed
    rates = ratio(omitted.sum(axis=1), alive.sum(axis=1), 0.0)
    omits, counted_series = rates > 0, np.flatnonzero(needed.any(axis=1))
    plan_is_over = np.logical_and.accumulate(absent[:, ::-1].all(axis=0))[::-1]

    expected, variance = rates @ needed, (rates * (1 - rates)) @ needed
    allowed = expected + _PLAN.standard_errors * np.sqrt(variance)
    allowed += _PLAN.excess_share * needed[omits].sum(axis=0)
    too_many = lacking[omits].sum(axis=0) > allowed

    is_sparse = omits[counted_series].sum() >= _PLAN.sparse_share * len(counted_series)
    may_begin = is_sparse * _PLAN.newly_missing_share * needed[~omits].sum(axis=0)
    unexpected = lacking[~omits].sum(axis=0) > may_begin
    return lacking & (plan_is_over | np.where(omits[:, None], too_many, unexpected))
