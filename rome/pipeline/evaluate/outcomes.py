"""The actuals and MASE scales against which a forecast from an earlier origin is scored."""

from functools import partial

import numpy as np

from rome.common.arrays import by_rows
from rome.pipeline.evaluate.metrics import MaseScales, Outcome, naive_error
from rome.series.snapshot import Snapshot


def mase_scales_of(snapshot: Snapshot) -> MaseScales:
    """Compute each node's MASE scale from the history at this origin."""
    nodes = snapshot.nodes
    levels = {
        name: np.flatnonzero(nodes.level == k) for k, name in enumerate(nodes.formula.level_names)
    }
    scale = by_rows(partial(naive_error, season=snapshot.frequency.season), snapshot.history)[
        nodes.row
    ]
    return MaseScales(nodes.ids, snapshot.frequency.date(snapshot.origin), scale, levels)


def outcome_of(now: Snapshot, earlier: MaseScales, horizon: int) -> Outcome:
    """Return the actuals that followed an earlier origin; NaN for those not yet known."""
    rows = np.array([now.hierarchy.row_of_id.get(name, -1) for name in earlier.ids])
    first = len(now.past) - now.periods_since(earlier.origin)
    columns = np.arange(first, first + horizon)
    inside = (columns >= 0) & (columns < len(now.past))
    actual = np.full((len(rows), horizon), np.nan)
    actual[np.ix_(rows >= 0, inside)] = now.actuals_at(columns=columns[inside])[rows[rows >= 0]]
    return Outcome(actual, earlier.scale, earlier.levels)
