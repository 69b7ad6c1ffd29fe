"""Preparing one origin's history for the models: like for like, without effects and anomalies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rome.common.arrays import Bools, Floats, by_rows
from rome.common.threads import one_thread
from rome.history.backcasting.backcast import Backcast
from rome.history.backcasting.demand import demand_of
from rome.history.effects.adjustment import ErrorScale
from rome.history.effects.estimation import Effects, Factors, estimate_effects, estimate_factors
from rome.history.interventions.detection import Anomaly
from rome.history.interventions.hierarchy import HierarchyCleaner
from rome.history.snapshot import Snapshot
from rome.history.status.availability import availability_of
from rome.history.status.cells import Status, marked
from rome.history.status.decision import decide_statuses
from rome.series.side_inputs import ExogenousInputs, Span
from rome.settings.schema import Settings


@dataclass(frozen=True, eq=False)
class Prepared:
    """One origin's history, ready to fit. Arrays have the rows and columns of the snapshot's."""

    snapshot: Snapshot  # as it was reported, with its statuses decided
    # The like-for-like history, cleaned and without its effects. It is NaN before the start of a
    # node that is not young, and zero for one that has ended.
    adjusted: Floats
    known: Bools  # false where most of a value is imputed
    anomalies: dict[int, list[Anomaly]]  # by row
    effects: Effects | None
    backcast: Backcast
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


@one_thread()
def prepare(
    snapshot: Snapshot,
    settings: Settings,
    exogenous: ExogenousInputs,
    ignored: Sequence[Span],
    shared: Factors | None = None,
) -> Prepared:
    """Decide the statuses, estimate the effects, and clean the bottom series and then their sums.

    A data error is thus removed from all its ancestors. A common shock that is lost in the noise of
    each small series shows in their sum, and is then removed from them too.

    Young series are backcast twice: from the raw sales, so that their sums' effects can be
    estimated, and again once their siblings are cleaned.
    """
    snapshot, exogenous = _with_statuses(snapshot, settings, exogenous, ignored)
    demand = demand_of(snapshot)
    effects = estimate_effects(demand, exogenous, settings, shared)
    cleaner = HierarchyCleaner(snapshot, demand, effects, settings)
    # Only a sum is short for being partly booked. A headcount or a balance is not.
    is_searched = settings.detect and settings.aggregate == "sum"
    booked = cleaner.complete_last_period() if is_searched else 1.0
    bottom = cleaner.clean_bottom()
    backcast = cleaner.backcast(bottom)
    upper, recurrent = cleaner.clean_sums(bottom)
    cleaner.pass_down_anomalies(upper, bottom, recurrent)
    known = cleaner.known_cells(bottom, backcast)
    if booked < 1:
        known[:, -1] = False
        last = np.arange(known.shape[1])[None] == known.shape[1] - 1
        snapshot = replace(snapshot, status=marked(snapshot.status, {Status.PARTLY_BOOKED: last}))
    ended = demand.ended_nodes
    adjusted, anomalies = cleaner.adjusted_history(upper, bottom), cleaner.anomalies(upper, bottom)
    # A node that has ended is forecast as zero, and is certain.
    adjusted[ended], known[ended] = 0.0, True
    return Prepared(snapshot, adjusted, known, anomalies, effects, backcast, booked, exogenous)


@one_thread()
def factors_until(
    last_origin: int,
    snapshot: Snapshot,
    settings: Settings,
    exogenous: ExogenousInputs,
    ignored: Sequence[Span],
) -> Factors | None:
    """Estimate the effects at this snapshot's origin, to be shared up to the `last_origin`."""
    snapshot, exogenous = _with_statuses(snapshot, settings, exogenous, ignored)
    return estimate_factors(demand_of(snapshot), exogenous, settings, last_origin)


def _with_statuses(
    snapshot: Snapshot, settings: Settings, exogenous: ExogenousInputs, ignored: Sequence[Span]
) -> tuple[Snapshot, ExogenousInputs]:
    """Decide the statuses. A driver that marks stock-outs is dropped from the regressors."""
    availability, stock_drivers = availability_of(snapshot, exogenous, settings)
    exogenous = replace(exogenous, drivers=[d for d in exogenous.drivers if d not in stock_drivers])
    return decide_statuses(snapshot, availability, exogenous, ignored, settings), exogenous
