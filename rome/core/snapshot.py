"""Everything that is known at an origin, and nothing later."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from rome.calendars.periods import Dates, Frequency
from rome.common.arrays import Bools, Floats
from rome.evaluation.metrics import Outcome, Yardstick, naive_error
from rome.hierarchy.nodes import Nodes, build_nodes
from rome.hierarchy.structure import Structure
from rome.reconciliation.bounds import Bounds
from rome.series.observations import Observations
from rome.series.repair import Repaired, repair
from rome.settings.schema import Settings


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Arrays have a row for each distinct node, and a column for each period up to the origin."""

    repaired: Repaired
    nodes: Nodes
    hierarchy: Structure

    @classmethod
    def at(
        cls, observations: Observations, origin: int, gaps: str, like: "Snapshot | None" = None
    ) -> "Snapshot":
        """`like`, a later snapshot of these data, lends its hierarchy if it has no more series."""
        known = observations.until(origin)
        repaired = repair(known, gaps)
        if like and len(like.repaired.values) == len(known.labels):
            return cls(repaired, like.nodes, like.hierarchy)
        nodes = build_nodes(known.formula, known.labels)
        return cls(repaired, nodes, Structure.of_nodes(nodes))

    def earlier(self, origin: int, gaps: str) -> "Snapshot":
        """What was known at an earlier origin. A gap that passed at this one is no error there."""
        gaps = "zero" if gaps == "error" else gaps
        return Snapshot.at(self.repaired.observations, origin, gaps, like=self)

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
        return self.frequency.dates(self.origin + 1 + np.arange(horizon))

    def _any(self, bottom: Bools) -> Bools:
        return self.hierarchy.aggregate(bottom) > 0

    @cached_property
    def history(self) -> Floats:
        """Repaired, and NaN before a node's first series starts."""
        sums = self.hierarchy.aggregate(self.repaired.values)
        return np.where(self._any(self.repaired.started), sums, np.nan)

    @cached_property
    def actuals(self) -> Floats:
        """What forecasts are scored against: NaN where any part of a node is unknown."""
        return np.where(self._any(self.repaired.unknown), np.nan, np.nan_to_num(self.history))

    @cached_property
    def ended(self) -> Bools:
        """The nodes all of whose series have ended."""
        return ~self._any(~self.repaired.ended[:, -1])

    def never_negative(self, settings: Settings) -> Bools:
        """The nodes to keep at zero or above: unless it is set, those with no negative value."""
        if settings.nonnegative is None:
            return ~self._any(self.repaired.values.min(axis=1) < 0)
        return np.full(len(self.hierarchy), settings.nonnegative)

    def bounds(self, settings: Settings, pinned: Floats | None = None) -> Bounds:
        """Non-negativity where it applies, ended series at zero, and any overrides."""
        n, n_bottom = self.hierarchy.summing_matrix.shape
        held = np.full((n, settings.horizon), np.nan)
        held[n - n_bottom :][self.repaired.ended[:, -1]] = 0.0
        if pinned is not None:
            held = np.where(np.isnan(pinned), held, pinned)
        bounds = Bounds.free(held.shape).fixing(held)
        floored = self.never_negative(settings)
        if floored.all():
            return bounds.nonnegative(self.hierarchy)
        return bounds.floored(floored & (np.arange(n) >= n - n_bottom))

    def periods_since(self, origin: date) -> int:
        """From a date, since an earlier load may have numbered its periods by another calendar."""
        return self.origin - int(self.frequency.periods(origin))

    def yardstick(self) -> Yardstick:
        nodes = self.nodes
        levels = {
            name: np.flatnonzero(nodes.level == k)
            for k, name in enumerate(nodes.formula.level_names)
        }
        scale = naive_error(self.history, self.frequency.season)[nodes.row]
        return Yardstick(nodes.ids, self.frequency.date(self.origin), scale, levels)

    def outcome(self, earlier: Yardstick, horizon: int) -> Outcome:
        """What followed an earlier origin, for each of its nodes; NaN for what is not known yet."""
        rows = np.array([self.hierarchy.row_of_id.get(name, -1) for name in earlier.ids])
        first = len(self.past) - self.periods_since(earlier.origin)
        columns = np.arange(first, first + horizon)
        inside = (columns >= 0) & (columns < self.actuals.shape[1])
        actual = np.full((len(rows), horizon), np.nan)
        actual[np.ix_(rows >= 0, inside)] = self.actuals[np.ix_(rows[rows >= 0], columns[inside])]
        return Outcome(actual, earlier.scale, earlier.levels)
