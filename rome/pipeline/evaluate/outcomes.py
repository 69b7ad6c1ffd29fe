"""What a forecast from an earlier origin is scored against."""

import numpy as np

from rome.pipeline.evaluate.metrics import MaseScales, Outcome, naive_error
from rome.series.snapshot import Snapshot


def mase_scales_of(snapshot: Snapshot) -> MaseScales:
    """All that scoring needs to keep of this origin's history."""
    nodes = snapshot.nodes
    levels = {
        name: np.flatnonzero(nodes.level == k) for k, name in enumerate(nodes.formula.level_names)
    }
    scale = naive_error(snapshot.history, snapshot.frequency.season)[nodes.row]
    return MaseScales(nodes.ids, snapshot.frequency.date(snapshot.origin), scale, levels)


def outcome_of(now: Snapshot, earlier: MaseScales, horizon: int) -> Outcome:
    """What followed an earlier origin, for each of its nodes; NaN for what is not known yet."""
    rows = np.array([now.hierarchy.row_of_id.get(name, -1) for name in earlier.ids])
    first = len(now.past) - now.periods_since(earlier.origin)
    columns = np.arange(first, first + horizon)
    inside = (columns >= 0) & (columns < now.actuals.shape[1])
    actual = np.full((len(rows), horizon), np.nan)
    actual[np.ix_(rows >= 0, inside)] = now.actuals[np.ix_(rows[rows >= 0], columns[inside])]
    return Outcome(actual, earlier.scale, earlier.levels)
