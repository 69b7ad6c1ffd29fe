"""The history that the models learn from: like for like, without effects and anomalies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rome.common.arrays import Bools, Floats, Ints, by_rows
from rome.common.cores import map_chunks
from rome.common.linalg import one_thread
from rome.history.backcasting.backcast import CastBack
from rome.history.backcasting.demand import demand_of
from rome.history.effects.adjustment import ErrorScale
from rome.history.effects.estimation import Effects, Sharing, estimate_effects
from rome.history.interventions.detection import Anomaly
from rome.history.interventions.hierarchy import HierarchyCleaner
from rome.history.snapshot import CellStatus, Snapshot, Statuses
from rome.history.status.availability import availability_of
from rome.history.status.decision import decide_statuses
from rome.series.side_inputs import ExogenousInputs, Span
from rome.settings.schema import Settings

# Origins with fewer cells than this are prepared in parallel. A larger hierarchy keeps the cores
# busy by itself, and two at once would double the memory.
_PARALLEL_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Prepared:
    """One origin's history, ready to fit. Arrays have the rows and columns of the snapshot's."""

    snapshot: Snapshot  # as it was reported
    statuses: Statuses
    # The like-for-like history, cleaned and without its effects. It is NaN before the start of a
    # node that is not young, and zero for one that has ended.
    adjusted: Floats
    known: Bools  # false where most of a value is a guess
    anomalies: dict[int, list[Anomaly]]  # by row
    effects: Effects | None
    cast: CastBack
    booked: float  # the share of the last period that the data hold, which was scaled up
    exogenous: ExogenousInputs

    @property
    def cleaned(self) -> Floats:
        """The cleaned history in the data's own unit, with its effects."""
        if self.effects is None:
            return self.adjusted
        restored = self.effects.adjustment.restore(self.adjusted)
        return np.where(self.at_zero[:, None], self.adjusted, restored)

    @cached_property
    def error_scale(self) -> ErrorScale | None:
        """What the effects do to the size of each step's error; None without effects."""
        return self.effects.adjustment.error_scale(self.adjusted) if self.effects else None

    @property
    def effect_parameters(self) -> Floats | float:
        """The number of parameters that each node's effects took from its own history."""
        return self.effects.adjustment.parameters if self.effects else 0.0

    def closed(self, horizon: int) -> Bools:
        """Mark the forecasts, nodes x steps, that are known to be zero."""
        closed = np.repeat(self.at_zero[:, None], horizon, axis=1)
        if self.effects:
            closed |= self.effects.adjustment.closed[:, -horizon:]
        return closed

    @cached_property
    def at_zero(self) -> Bools:
        """A mask of the nodes that have closed, have ended, or were never anything but zero."""
        return by_rows(lambda values: ~np.any(np.abs(values) > 0, axis=1), self.adjusted)


def prepare(
    snapshots: Sequence[Snapshot],
    settings: Settings,
    exogenous: ExogenousInputs,
    ignored: Sequence[Span],
    sharing: Sharing | None = None,
) -> list[Prepared]:
    """Clean the history of each origin, from nothing later than that origin."""

    def prepare_one(places: Ints) -> Prepared:
        return _prepare(snapshots[places[0]], settings, exogenous, ignored, sharing)

    cells = max((len(s.hierarchy) * len(s.past) for s in snapshots), default=0)
    threads = settings.cores if cells < _PARALLEL_CELLS else 1
    with one_thread():
        return map_chunks(prepare_one, np.arange(len(snapshots)), 1, threads)


def _prepare(
    snapshot: Snapshot,
    settings: Settings,
    exogenous: ExogenousInputs,
    ignored: Sequence[Span],
    sharing: Sharing | None,
) -> Prepared:
    """Decide the statuses, estimate the effects, and clean the bottom series and then their sums.

    A data error is so taken out of all its ancestors. And a lockdown that is lost in the noise of
    each small series shows in their sum, and is then taken out of them too.

    Young series are cast back twice: as they were sold, so that their sums' effects can be
    estimated, and for good once their relatives are clean.
    """
    availability, stock_drivers = availability_of(snapshot, exogenous, settings)
    exogenous = replace(exogenous, drivers=[d for d in exogenous.drivers if d not in stock_drivers])
    statuses = decide_statuses(snapshot, availability, exogenous, ignored, settings)
    demand = demand_of(snapshot, statuses)
    effects = estimate_effects(exogenous, demand, statuses, settings, sharing)
    cleaner = HierarchyCleaner(demand, statuses, effects, settings)
    # Only a sum is short for being partly booked. A low headcount or balance is what it says.
    is_searched = settings.detect and settings.aggregate == "sum"
    booked = cleaner.complete_last_period() if is_searched else 1.0
    bottom = cleaner.clean_bottom()
    cast = cleaner.cast_back(bottom)
    upper, recurrent = cleaner.clean_sums(bottom)
    cleaner.pass_down_anomalies(upper, bottom, recurrent)
    known = cleaner.known_cells(bottom, cast)
    if booked < 1:
        known[:, -1] = False
        statuses.past[statuses.past[:, -1] == CellStatus.ON_SALE, -1] = CellStatus.UNKNOWN
    ended = demand.snapshot.ended
    adjusted, anomalies = cleaner.adjusted_history(upper, bottom), cleaner.anomalies(upper, bottom)
    # A node that has ended is forecast as zero, and is certain.
    adjusted[ended], known[ended] = 0.0, True
    return Prepared(
        snapshot, statuses, adjusted, known, anomalies, effects, cast, booked, exogenous
    )
