"""Everything that is known at an origin, and nothing later."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from rome.calendars.periods import Dates, Frequency
from rome.common.arrays import ALL, Bools, Floats, Selection, by_rows, mean_size, ratio
from rome.hierarchy.nodes import Nodes, build_nodes
from rome.hierarchy.structure import Structure
from rome.series.exogenous import SeriesSelector
from rome.series.lifecycle import Life, lives_known_at
from rome.series.observations import Observations
from rome.series.repair import Repaired, repair


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The hierarchy and its repaired history, as they were known at one origin.

    Arrays have a row for each distinct node, and a column for each period up to the origin.
    """

    repaired: Repaired
    nodes: Nodes
    hierarchy: Structure
    lives: Sequence[Life] = ()

    @classmethod
    def at(
        cls, observations: Observations, origin: int, gaps: str, lives: Sequence[Life] = ()
    ) -> "Snapshot":
        """Build the snapshot at `origin`. A planned series of the `lives` gets an empty row."""
        known = observations.until(origin, also=[life.labels for life in lives])
        nodes = build_nodes(known.formula, known.labels)
        return cls(repair(known, gaps), nodes, Structure.of_nodes(nodes), lives)

    def earlier(self, origin: int, gaps: str) -> "Snapshot":
        """Return the snapshot at an earlier origin. A gap that passed here is no error there."""
        gaps = "zero" if gaps == "error" else gaps
        known = self.repaired.observations.until(origin)
        lives = lives_known_at(self.lives, origin, known.row_of) if self.lives else ()
        if len(known.labels) == len(self.repaired.values):
            return Snapshot(repair(known, gaps), self.nodes, self.hierarchy, lives)
        return Snapshot.at(known, origin, gaps, lives)

    @property
    def origin(self) -> int:
        return self.repaired.observations.end

    @property
    def frequency(self) -> Frequency:
        return self.repaired.observations.frequency

    @property
    def past(self) -> Dates:
        return self.frequency.dates(np.arange(self.repaired.observations.start, self.origin + 1))

    def future(self, horizon: int) -> Dates:
        """Return the first day of each period of the horizon."""
        return self.frequency.dates(self.origin + 1 + np.arange(horizon))

    @property
    def history(self) -> Floats:
        """The repaired values of every node, NaN before the node's first series starts.

        They are summed anew at each call, since a large history is too dear to keep twice.
        """
        return self.history_at()

    def history_at(self, rows: Selection = ALL, columns: Selection = ALL) -> Floats:
        """Return some rows and columns of `history`."""
        sums = self.hierarchy.aggregate_to(rows, self.repaired.values[:, columns])
        sums[~self.hierarchy.any_in(self.repaired.started[:, columns], rows)] = np.nan
        return sums

    def actuals_at(self, rows: Selection = ALL, columns: Selection = ALL) -> Floats:
        """Return the values that forecasts are scored against: NaN where any part is unknown."""
        sums = self.hierarchy.aggregate_to(rows, self.repaired.values[:, columns])
        sums[self.hierarchy.any_in(self.repaired.unknown[:, columns], rows)] = np.nan
        return sums

    @cached_property
    def sizes(self) -> Floats:
        """Each node's mean absolute value since it started."""
        return by_rows(mean_size, self.history)

    @cached_property
    def ended(self) -> Bools:
        """A mask of the nodes all of whose series have ended."""
        return ~self.hierarchy.any_in(~self.repaired.ended[:, -1])

    def floor(self, nonnegative: bool | None) -> Floats:
        """Return each node's lower bound, 0 or -inf. By default 0, unless it has been negative."""
        if nonnegative is None:
            return np.where(
                self.hierarchy.any_in(self.repaired.values.min(axis=1) < 0), -np.inf, 0.0
            )
        return np.full(len(self.hierarchy), 0.0 if nonnegative else -np.inf)

    def averaged(self, bottom: Floats | Bools) -> Floats:
        """Average values of the bottom series, series x columns, to each node by their sizes."""
        weights, aggregate = self.repaired.weights[:, None], self.hierarchy.aggregate
        sums = aggregate(weights * bottom)
        sums /= aggregate(weights)
        return sums

    def share_of(self, selector: SeriesSelector) -> Floats:
        """Return the share of each node, by size, that the chosen series make up."""
        return self.averaged(selector.among(self.repaired.observations.labels)[:, None])[:, 0]

    def drivers(self, horizon: int) -> dict[str, Floats]:
        """Return each driver by name, as nodes x (periods + horizon), NaN where not given.

        A sum has the mean of its series' values, weighted by their mean sizes.
        """
        observations, aggregate = self.repaired.observations, self.hierarchy.aggregate
        drivers = {name: observations.driver(name, horizon) for name in observations.drivers}
        for name, given in drivers.items():
            weights = self.repaired.weights[:, None] * ~np.isnan(given)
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
