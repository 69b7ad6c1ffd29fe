"""What a run says of its effects: their table, and flags for drivers far outside their history."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rome.common.errors import counted
from rome.pipeline.flags.forecasts import flag_at
from rome.pipeline.prepare.cleaned_history import Prepared
from rome.pipeline.results import Flag

_COLUMNS = ["series_id", "kind", "name", "change", "effect", "description"]


def effects_table(prepared: Prepared) -> pd.DataFrame:
    """Tabulate the effects, a row for each node and effect. A node that is at zero has none."""
    nodes, rows = prepared.snapshot.nodes, []
    selling = ~prepared.at_zero
    for effect in prepared.effects.sizes if prepared.effects else ():
        for node in np.flatnonzero((np.isfinite(effect.sizes) & selling)[nodes.row]).tolist():
            row = nodes.row[node]
            what = effect.kind, effect.name, effect.change
            rows.append((nodes.ids[node], *what, effect.sizes[row], effect.describe(row)))
    return pd.DataFrame(rows, columns=_COLUMNS)


def driver_flags(prepared: Prepared) -> Iterator[Flag]:
    """Flag each series whose driver was capped in the horizon, at the first such step."""
    snapshot = prepared.snapshot
    values, observations = snapshot.repaired.values, snapshot.repaired.observations
    first_bottom = len(snapshot.hierarchy) - len(values)
    for name, cells in prepared.effects.capped.items() if prepared.effects else ():
        for series in np.flatnonzero(cells.any(axis=1)).tolist():
            steps = np.flatnonzero(cells[series])
            value = observations.drivers[name][series, values.shape[1] + steps[0]]
            detail = (
                f"The driver {name!r} is {value:g}, far outside the history of any series "
                f"({counted(len(steps), 'such period')}). Its effect is capped. If it is a slip, "
                "correct it."
            )
            period, size = snapshot.origin + 1 + int(steps[0]), np.abs(values[series]).mean()
            yield flag_at(snapshot, first_bottom + series, period, "unusual_driver", detail, size)
