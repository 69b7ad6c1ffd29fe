"""The statuses of the bottom series as a run publishes them: a table, and flags.

The table gives every period's status. The flags describe the launches, ends, stock-outs and
off-seasons that bear on the forecast.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rome.common.arrays import Floats
from rome.common.errors import and_list, counted
from rome.explanation.forecast_flags import flag_at
from rome.history.preparation import Prepared
from rome.history.status.cells import PublishedStatus, Status, published
from rome.results import Flag


def status_table(prepared: Prepared) -> pd.DataFrame:
    """Return a row for each bottom series and run of periods with one status."""
    snapshot, codes = prepared.snapshot, published(prepared.snapshot.status)
    series, first = np.nonzero(np.diff(codes, axis=1, prepend=np.int8(-1)))
    last = np.where(np.diff(series, append=-1) == 0, np.roll(first, -1), codes.shape[1]) - 1
    days = snapshot.frequency.dates(snapshot.observations.start + np.arange(codes.shape[1]))
    ids = np.array(snapshot.nodes.ids, dtype=object)[snapshot.nodes.owner[-1]]
    names = np.array([status.name.lower() for status in PublishedStatus], dtype=object)
    return pd.DataFrame(
        {
            "series_id": ids[series],
            "status": names[codes[series, first]],
            "first_period": days[first],
            "last_period": days[last],
        }
    )


def status_flags(prepared: Prepared, forecasts: Floats) -> Iterator[Flag]:
    """Flag what is new, planned, replaced, ended, unavailable, out of season or partly booked."""
    flagger = _Flagger(prepared, forecasts)
    yield from flagger.launches()
    yield from flagger.ends()
    yield from flagger.stock_outs()
    yield from flagger.presumed_stock_outs()
    yield from flagger.off_seasons()
    yield from flagger.partial_period()


class _Flagger:
    """Makes the flags of one origin. A flag's magnitude is its series' sales in one period."""

    def __init__(self, prepared: Prepared, forecasts: Floats) -> None:
        self._prepared, self._snapshot = prepared, prepared.snapshot
        self._start, self._past = self._snapshot.observations.start, len(self._snapshot.past)
        self._forecasts = forecasts[-len(self._snapshot.values) :]
        row_of = self._snapshot.observations.row_of if self._snapshot.lives else {}
        self._lives = {row_of[life.labels]: life for life in self._snapshot.lives}
        self._successors: dict[int, list[int]] = {}
        for row, life in self._lives.items():
            for old in life.replaces:
                self._successors.setdefault(row_of[old], []).append(row)

    def _flag(
        self, series: int, column: int, kind: str, detail: str, last: int | None = None
    ) -> Flag:
        row = len(self._snapshot.hierarchy) - len(self._forecasts) + series
        size = max(np.abs(self._forecasts[series]).max(), self._last_sales(series))
        until = None if last is None else self._start + int(last)
        return flag_at(self._snapshot, row, self._start + int(column), kind, detail, size, until)

    def _label(self, column: int) -> str:
        return self._snapshot.frequency.label(self._start + int(column))

    def _last_sales(self, series: int) -> float:
        """Return the mean of the series' last season before it stopped selling."""
        values = np.trim_zeros(self._snapshot.values[series])
        return (
            float(np.abs(values[-max(self._snapshot.frequency.season, 3) :]).mean())
            if values.size
            else 0.0
        )

    def launches(self) -> Iterator[Flag]:
        """Flag the series that were launched in the last year, or are planned."""
        snapshot, year = self._snapshot, max(self._snapshot.frequency.per_year, 2)
        for series in np.flatnonzero(
            snapshot.young & (snapshot.launch > self._past - year)
        ).tolist():
            launch, life = snapshot.launch[series], self._lives.get(series)
            source = "Its season and its errors come from its sibling series."
            if life and life.replaces:
                source = f"It takes over from {and_list(map(' / '.join, life.replaces))}."
            elif life and life.like:
                source = f"It is forecast like {' / '.join(life.like)}."
            if launch >= self._past:
                yield self._flag(
                    series, launch, "planned", f"Planned from {self._label(launch)}. {source}"
                )
            else:
                age = counted(int(self._past - launch), self._snapshot.frequency.noun)
                detail = f"New since {self._label(launch)}, with {age} of sales. {source}"
                yield self._flag(series, launch, "new", detail)

    def ends(self) -> Iterator[Flag]:
        """Flag the series that are replaced or have ended, each in its last period on sale."""
        snapshot, closures = self._snapshot, set(self._snapshot.closures)
        for series in np.flatnonzero(snapshot.end <= snapshot.status.shape[1]).tolist():
            end, life = snapshot.end[series], self._lives.get(series)
            last = self._label(end - 1)
            if series in self._successors:
                names = and_list(map(self._snapshot.name, self._successors[series]))
                yield self._flag(series, end - 1, "replaced", f"Replaced by {names} after {last}.")
            elif series in closures:
                detail = f"Nothing sold since {last}. It is taken as closed."
                yield self._flag(series, end - 1, "ended", detail)
            elif life and life.end is not None:
                yield self._flag(
                    series, end - 1, "ended", f"Nothing after {last}, as `lifecycle` says."
                )
            else:
                yield self._flag(
                    series, end - 1, "ended", f"No value since {last}: forecast as zero."
                )

    def stock_outs(self) -> Iterator[Flag]:
        """Flag each series' latest stock-out that the user gave, if it is recent or planned."""
        snapshot = self._snapshot
        if snapshot.availability is None:
            return
        out = (published(snapshot.status) == PublishedStatus.UNAVAILABLE) & (
            snapshot.availability < 1
        )
        recent = max(0, self._past - self._snapshot.frequency.per_year)
        for series in np.flatnonzero(out[:, recent:].any(axis=1)).tolist():
            last = np.flatnonzero(out[series])[-1]
            first = np.flatnonzero(~out[series, :last]).max(initial=-1) + 1
            when = (
                self._label(last)
                if first == last
                else f"{self._label(first)} to {self._label(last)}"
            )
            sequel = "It is forecast to sell only while it is available."
            if last < self._past:
                sequel = "Its demand then was estimated, and is not taken as zero."
            yield self._flag(series, first, "unavailable", f"Unavailable in {when}. {sequel}", last)

    def presumed_stock_outs(self) -> Iterator[Flag]:
        """Flag the series whose current run of zeros is taken as a stock-out."""
        for series in np.flatnonzero(self._snapshot.has(Status.LONG_STOCK_OUT, -1)).tolist():
            first = np.flatnonzero(self._snapshot.values[series]).max() + 1
            detail = (
                f"No sales since {self._label(first - 1)}. It has come back from such stops, so it "
                "is forecast by its chance of doing so. `available` or `lifecycle` can settle it."
            )
            yield self._flag(series, first, "unavailable", detail, self._past - 1)

    def off_seasons(self) -> Iterator[Flag]:
        """Flag the latest off-season of each series that sells in only a part of the year."""
        off_season = self._snapshot.has(Status.OFF_SEASON)
        for series in np.flatnonzero(off_season.any(axis=1) & ~self._snapshot.has_ended).tolist():
            last = np.flatnonzero(off_season[series])[-1]
            first = np.flatnonzero(~off_season[series, :last]).max(initial=-1) + 1
            detail = (
                f"Off sale from {self._label(first)} to {self._label(last)}, and forecast to sell "
                "only in its season. If it will not come back, give it an `end` in `lifecycle`."
            )
            yield self._flag(series, first, "out_of_season", detail, last)

    def partial_period(self) -> Iterator[Flag]:
        """Flag the total if the last period is taken as only partly booked."""
        snapshot, booked = self._snapshot, self._prepared.booked
        if booked < 1:
            row = snapshot.nodes.row[0]
            detail = (
                f"{self._label(self._past - 1)} has {booked:.0%} of what was expected, in nearly "
                "every series. It is taken as only partly booked, and is scaled up for the models. "
                "If the fall is real, they follow it once it has lasted."
            )
            size = snapshot.history_at(np.array([row]))[0, -1] * (1 / booked - 1)
            yield flag_at(snapshot, row, snapshot.origin, "unusual_last_value", detail, size)
