"""Filling the holes in the observations up to an origin, from nothing later than it."""

from calendar import day_name
from dataclasses import dataclass

import numpy as np

from rome.calendars.week_years import THURSDAY
from rome.common.arrays import Bools, Floats, known_mean, known_median
from rome.common.errors import InputError, NotArrivedError, counted, listing
from rome.common.wording import option
from rome.series.closures import closed_days, closed_weekdays
from rome.series.observations import Observations

_PARTIAL_SHARE = 0.2
_SLIP = 2.0  # recent ranges outside the recent range


@dataclass(frozen=True, eq=False)
class Repaired:
    """The bottom series, ready to fit. Each mask is series x periods."""

    observations: Observations
    values: Floats  # zero before a series starts and after it ends
    started: Bools
    ended: Bools
    zeroed: Bools  # no row inside the series' life, taken as zero
    unknown: Bools  # interpolated, and never scored
    closed: Bools  # no value on a weekday that has none as a habit, taken as zero

    def name(self, series: int) -> str:
        return " / ".join(self.observations.labels[series])

    @property
    def weights(self) -> Floats:
        """Each series' mean size since it started, as a weight that is never zero."""
        sizes = known_mean(np.where(self.started, np.abs(self.values), np.nan), axis=1)
        sizes = np.nan_to_num(sizes)
        return sizes + (1e-9 * sizes.max() or 1)

    @property
    def closed_weekdays(self) -> Bools:
        """Of daily series, series x 7 from the weekday of the first day."""
        told = self.started & ~self.ended & ~self.unknown
        return closed_weekdays(np.where(told, self.values, np.nan), self.closed)

    @property
    def slips(self) -> Bools:
        """The series whose last value is far outside their recent history."""
        recent = np.where(self.started, self.values, np.nan)
        past = recent[:, -1 - 2 * max(self.observations.frequency.per_year, 12) : -1]
        if past.shape[1] < 8:
            return np.zeros(len(past), dtype=bool)
        low, high = np.fmin.reduce(past, axis=1), np.fmax.reduce(past, axis=1)
        margin = _SLIP * np.maximum(high - low, 0.05 * np.abs(known_median(past)))
        outside = (recent[:, -1] > high + margin) | (recent[:, -1] < low - margin)
        telling = np.count_nonzero(np.nan_to_num(past), axis=1) >= 8
        return outside & telling & self.observations.present[:, -1]

    def notes(self) -> list[str]:
        found = [
            (self.zeroed, "Took {} without a row as zero; see `gaps`."),
            (self.unknown, "Interpolated {} with an unknown value. They are not scored."),
        ]
        notes = [
            text.format(counted(int(cells.sum()), "period")) for cells, text in found if cells.any()
        ]
        if self.closed.any():
            days = self.observations.start + np.flatnonzero(self.closed.any(axis=0))
            weekdays = listing((day_name[k] for k in np.unique((days + THURSDAY) % 7)), 7)
            cells = counted(int(self.closed.sum()), "day")
            notes.append(f"Took {cells} without a value as closed, and zero: on {weekdays}.")
        for rows, text in (
            (~self.started[:, 0], "Starting late, and zero before"),
            (self.ended[:, -1], "Ended, and forecast as zero"),
            (self.slips, "Last value far outside the history"),
        ):
            if rows.any():
                names = listing(map(self.name, np.flatnonzero(rows).tolist()), 3)
                notes.append(f"{text}: {counted(int(rows.sum()), 'series')} ({names}).")
        return notes


def repair(observations: Observations, gaps: str) -> Repaired:
    values, present = observations.values, observations.present
    known = ~np.isnan(values)
    periods = np.arange(values.shape[1])
    started = np.logical_or.accumulate(known, axis=1)
    # The periods since each series' latest value. It has ended where its present silence is at
    # least a year, and over twice as long as any before.
    silence = periods - np.maximum.accumulate(np.where(known, periods, 0), axis=1)
    longest = np.where(known[:, 1:] & started[:, :-1], silence[:, :-1], 0).max(axis=1, initial=0)
    over = silence[:, -1] >= np.maximum(max(observations.frequency.per_year, 2), 2 * longest + 1)
    ended = over[:, None] & (periods > periods[-1] - silence[:, -1:])

    alive = started & ~ended
    closed = np.zeros(values.shape, dtype=bool)
    if observations.frequency.unit == "day":
        closed = closed_days(known, alive)
    absent = alive & ~present & present.any(axis=0) & ~closed
    if gaps == "error" and absent.any():
        series, period = np.argwhere(absent)[0]
        raise InputError(
            f"{' / '.join(observations.labels[series])} has no row for "
            f"{observations.frequency.label(observations.start + period)} "
            f'({counted(int(absent.sum()), "gap")} in all). Add the rows, or set gaps = "zero" or '
            '"interpolate".'
        )
    zeroed = absent & (gaps == "zero")
    unknown = alive & ~known & ~zeroed & ~closed
    filled = np.nan_to_num(values)
    for series in np.flatnonzero(unknown.any(axis=1)):
        holes, given = unknown[series], alive[series] & ~unknown[series]
        filled[series, holes] = np.interp(periods[holes], periods[given], filled[series, given])
    return Repaired(observations, filled, started, ended, zeroed, unknown, closed)


def refuse_partial(observations: Observations) -> None:
    """Raise if the last period lacks many of the series that had been reporting."""
    known = ~np.isnan(observations.values)
    reported = np.flatnonzero(known[:, :-1].any(axis=0))[-13:]
    if observations.frequency.unit == "day" and known.shape[1] > 14:
        # Some series close on some weekdays, so a day is held against the same one in other weeks.
        alike = np.arange((known.shape[1] - 1) % 7, known.shape[1] - 1, 7)
        alike = alike[known[:, alike].any(axis=0)][-13:]
        reported = alike if alike.size else reported
    if not reported.size:
        return
    known = known[:, [*reported, -1]]
    lost = np.sum(known[:, :-1] & ~known[:, 1:], axis=0)
    alive = known[:, :-1].sum(axis=0)
    share = lost / alive
    # Where zeros are left out as a habit, some series go missing in every period.
    usual = share[:-1].mean() if len(share) > 1 else 0.0
    chance = 4 * np.sqrt(usual * (1 - usual) / alive[-1])
    if share[-1] > _PARTIAL_SHARE + usual + chance and (lost[-1] > 1 or share[-1] >= 0.5):
        label, before = observations.frequency.label, observations.start + int(reported[-1])
        names = (" / ".join(row) for row in observations.labels[known[:, -2] & ~known[:, -1]])
        raise NotArrivedError(
            f"{label(observations.end)} looks like a partial load: it lacks {lost[-1]:,} of the "
            f"{alive[-1]:,} series of {label(before)} ({listing(names, 3)}). Add their rows, as "
            f"zeros if need be, or run without it: {option('origin', label(before))}."
        )
