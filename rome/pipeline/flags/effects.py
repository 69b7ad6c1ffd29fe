"""What a run says of its effects: their table, and flags on the drivers and their plans."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rome.common.errors import counted
from rome.pipeline.flags.forecasts import flag_at
from rome.pipeline.prepare.cleaned_history import Prepared
from rome.pipeline.prepare.effects.estimation import DriverFindings
from rome.pipeline.results import Flag
from rome.series.snapshot import Snapshot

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
    """Flag each driver that shows no effect, and each series whose plan leaves what is known."""
    snapshot = prepared.snapshot
    for driver in prepared.effects.drivers if prepared.effects else ():
        if not driver.has_effect:
            detail = f"The driver {driver.name!r} has shown no effect, so its plan changes nothing."
            yield flag_at(
                snapshot, int(snapshot.nodes.row[0]), snapshot.origin, "no_effect", detail, 0
            )
        yield from _unusual_plans(driver, snapshot)


def _unusual_plans(driver: DriverFindings, snapshot: Snapshot) -> Iterator[Flag]:
    """Flag each series at the first step at which its driver is capped, or else extrapolated."""
    values, observations = snapshot.repaired.values, snapshot.repaired.observations
    first_bottom = len(snapshot.hierarchy) - len(values)
    cells = driver.outside if driver.has_effect else driver.capped
    for series in np.flatnonzero(cells.any(axis=1)).tolist():
        is_capped = driver.capped[series].any()
        steps = np.flatnonzero((driver.capped if is_capped else cells)[series])
        value = observations.drivers[driver.name][series, values.shape[1] + steps[0]]
        detail = (
            f"The driver {driver.name!r} is {value:g}, {'far ' * int(is_capped)}outside the "
            f"history of any series ({counted(len(steps), 'such period')}). "
            f"Its effect is {'capped' if is_capped else 'a guess'}. If it is a mistake, correct it."
        )
        period, size = snapshot.origin + 1 + int(steps[0]), np.abs(values[series]).mean()
        yield flag_at(snapshot, first_bottom + series, period, "unusual_driver", detail, size)
