"""Everything that is known at an origin, and nothing later.

`Snapshot.at` cuts one from the observations, and fills their gaps. Each later step that learns
more, such as `decide_statuses`, returns a new snapshot: none is ever changed.

Masks such as `started` are decoded from `status` at each access, so read them outside loops.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from rome.calendars.periods import Dates, Frequency
from rome.common.arrays import (
    ALL,
    Bools,
    Floats,
    Ints,
    Selection,
    by_rows,
    mean_size,
    ratio,
)
from rome.hierarchy.nodes import Nodes, build_nodes
from rome.hierarchy.structure import Structure
from rome.history.closures import closed_weekdays
from rome.history.repair import repair
from rome.history.status.cells import Status, Statuses, having
from rome.series.observations import Observations
from rome.series.side_inputs import Life, SeriesSelector, lives_known_at


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The hierarchy, its history and each cell's status, as they were known at one origin.

    The fields have a row for each bottom series. Launches and ends are columns of `status`.
    """

    observations: Observations
    nodes: Nodes
    hierarchy: Structure
    lives: Sequence[Life]
    values: Floats  # series x past, without gaps; zero before a series starts and after it ends
    status: Statuses  # series x (past + horizon); the horizon is 0 until the statuses are decided
    launch: Ints  # each series' first column on sale; past the history for a planned one
    end: Ints  # the column after its last; past the horizon for one that goes on
    young: Bools  # it was lately launched, or is planned
    chance: Floats  # series x horizon: the probability of being in season and in stock
    # Series x (past + horizon): the share of each period on sale, as reported; or None.
    availability: Floats | None = None
    closed_on: Mapping[str, Bools] = field(default_factory=dict)  # by weekday or holiday
    closures: Sequence[int] = ()  # the series whose end was found in their zeros

    def __post_init__(self) -> None:
        for value in (*vars(self).values(), *self.closed_on.values()):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @classmethod
    def at(
        cls, observations: Observations, origin: int, gaps: str, lives: Sequence[Life] = ()
    ) -> "Snapshot":
        """Build the snapshot at `origin`. A planned series of the `lives` gets an empty row."""
        known = observations.until(origin, also=[life.labels for life in lives])
        nodes = build_nodes(known.formula, known.labels)
        return cls._repaired(known, nodes, Structure.of_nodes(nodes), lives, gaps)

    @classmethod
    def _repaired(
        cls,
        known: Observations,
        nodes: Nodes,
        hierarchy: Structure,
        lives: Sequence[Life],
        gaps: str,
    ) -> "Snapshot":
        """Fill the gaps. Until more is decided, a series is on sale for as long as it has data."""
        values, status = repair(known, gaps)
        (n, past), after = values.shape, having(status, Status.AFTER_DATA)
        launch = np.count_nonzero(having(status, Status.BEFORE_DATA), axis=1)
        end = np.where(after[:, -1], np.argmax(after, axis=1), past + 1)
        young, chance = np.zeros(n, dtype=bool), np.ones((n, 0))
        return cls(known, nodes, hierarchy, lives, values, status, launch, end, young, chance)

    def earlier(self, origin: int, gaps: str) -> "Snapshot":
        """Return the snapshot at an earlier origin. A gap that passed here is no error there."""
        gaps = "zero" if gaps == "error" else gaps
        known = self.observations.until(origin)
        lives = lives_known_at(self.lives, origin, known.row_of) if self.lives else ()
        if len(known.labels) == len(self.values):
            return self._repaired(known, self.nodes, self.hierarchy, lives, gaps)
        return Snapshot.at(known, origin, gaps, lives)

    @property
    def origin(self) -> int:
        return self.observations.end

    @property
    def frequency(self) -> Frequency:
        return self.observations.frequency

    @property
    def past(self) -> Dates:
        return self.frequency.dates(np.arange(self.observations.start, self.origin + 1))

    def future(self, horizon: int) -> Dates:
        """Return the date of each period of the horizon."""
        return self.frequency.dates(self.origin + 1 + np.arange(horizon))

    def has(self, facts: Status, columns: Selection | int = ALL) -> Bools:
        """Mark the cells of the history, series x `columns`, of which any of these facts holds."""
        return having(self.status[:, : self.values.shape[1]][:, columns], facts)

    @property
    def started(self) -> Bools:
        """The cells since each series' first value."""
        return ~self.has(Status.BEFORE_DATA)

    @property
    def reporting(self) -> Bools:
        """The cells since each series' first value, and until its rows stopped for good."""
        return ~self.has(Status.BEFORE_DATA | Status.AFTER_DATA)

    @property
    def unknown(self) -> Bools:
        """The cells whose value is interpolated."""
        return self.has(Status.INTERPOLATED)

    @property
    def off_sale(self) -> Bools:
        """The cells whose demand is imputed, since `chance` allows for such periods in future."""
        return self.has(Status.OFF_SEASON | Status.LONG_STOCK_OUT)

    @property
    def closed_days(self) -> Bools:
        """The weekdays and holidays on which each series closes: series x (past + horizon)."""
        return having(self.status, Status.CLOSED_DAY)

    @property
    def has_ended(self) -> Bools:
        """A mask of the series that sell nothing after the origin."""
        return self.end <= self.values.shape[1]

    @cached_property
    def open_share(self) -> Floats:
        """The expected share of each step, series x horizon, for which a series is on sale."""
        future = np.s_[:, self.values.shape[1] :]
        share = self.chance * ~having(self.status[future], Status.NOT_LAUNCHED | Status.ENDED)
        return share if self.availability is None else share * self.availability[future]

    def name(self, series: int) -> str:
        """Return a series' labels as one name, such as `North / Bikes`."""
        return " / ".join(self.observations.labels[series]) or "Total"

    @cached_property
    def weights(self) -> Floats:
        """Each series' mean size since it started, as a weight that is never zero."""
        sizes = by_rows(_size_since_start, self.values, self.started)
        return sizes + (1e-9 * sizes.max() or 1)

    @property
    def closed_weekdays(self) -> Bools:
        """The weekdays on which each daily series is closed: series x 7, from the first day's."""
        observed = self.reporting & ~self.unknown
        return by_rows(
            lambda values, seen, closed: closed_weekdays(np.where(seen, values, np.nan), closed),
            self.values,
            observed,
            self.has(Status.BLANK_WEEKDAY),
        )

    @property
    def history(self) -> Floats:
        """The values of every distinct node, NaN before the node's first series starts.

        They are summed anew at each call, since a large history is too large to keep twice.
        """
        return self.history_at()

    def history_at(self, rows: Selection = ALL, columns: Selection = ALL) -> Floats:
        """Return some rows and columns of `history`."""
        sums = self.hierarchy.aggregate_to(rows, self.values[:, columns])
        sums[~self.hierarchy.any_in(~self.has(Status.BEFORE_DATA, columns), rows)] = np.nan
        return sums

    def actuals_at(self, rows: Selection = ALL, columns: Selection = ALL) -> Floats:
        """Return the values that forecasts are scored against: NaN where any part is unknown."""
        sums = self.hierarchy.aggregate_to(rows, self.values[:, columns])
        sums[self.hierarchy.any_in(self.has(Status.INTERPOLATED, columns), rows)] = np.nan
        return sums

    @cached_property
    def sizes(self) -> Floats:
        """Each node's mean absolute value since it started."""
        return by_rows(mean_size, self.history)

    @cached_property
    def ended_nodes(self) -> Bools:
        """A mask of the nodes all of whose series have ended."""
        return ~self.hierarchy.any_in(~self.has(Status.AFTER_DATA, -1))

    def floor(self, nonnegative: bool | None) -> Floats:
        """Return each node's lower bound, 0 or -inf. By default 0, unless it has been negative."""
        if nonnegative is None:
            return np.where(self.hierarchy.any_in(self.values.min(axis=1) < 0), -np.inf, 0.0)
        return np.full(len(self.hierarchy), 0.0 if nonnegative else -np.inf)

    def averaged(self, bottom: Floats | Bools) -> Floats:
        """Average values of the bottom series, series x columns, to each node by their sizes."""
        weights, aggregate = self.weights[:, None], self.hierarchy.aggregate
        sums = aggregate(weights * bottom)
        sums /= aggregate(weights)
        return sums

    def share_of(self, selector: SeriesSelector) -> Floats:
        """Return the share of each node, by size, that the chosen series make up."""
        return self.averaged(selector.among(self.observations.labels)[:, None])[:, 0]

    def drivers(self, horizon: int) -> dict[str, Floats]:
        """Return each driver by name, as nodes x (periods + horizon), NaN where not given.

        A sum has the mean of its series' values, weighted by their mean sizes.
        """
        observations, aggregate = self.observations, self.hierarchy.aggregate
        drivers = {name: observations.driver(name, horizon) for name in observations.drivers}
        for name, given in drivers.items():
            weights = self.weights[:, None] * ~np.isnan(given)
            drivers[name] = ratio(
                aggregate(weights * np.nan_to_num(given)), aggregate(weights), np.nan
            )
            drivers[name][-len(given) :] = given  # to the last digit
        return drivers

    def periods_since(self, origin: date) -> int:
        """Count the periods from an earlier origin to this one.

        That origin is a date, since an earlier load may have numbered its periods by another
        calendar.
        """
        return self.origin - int(self.frequency.periods(origin))


def _size_since_start(values: Floats, started: Bools) -> Floats:
    return mean_size(np.where(started, values, np.nan))
