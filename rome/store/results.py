"""Writing a run's results to the warehouse, and reading them back.

The writers come first, and then the readers. sql/migrations describes the tables.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from duckdb import DuckDBPyRelation

from rome.calendars.periods import Dates
from rome.common.arrays import Floats
from rome.common.duck import Connection
from rome.evaluation.metrics import MaseScales
from rome.evaluation.record import RunRecord, Summary
from rome.explanation.components import BASELINE, Components, in_order
from rome.hierarchy.nodes import Nodes
from rome.reconciliation.outlook import PeriodTotal
from rome.reconciliation.overrides.override import Override
from rome.results import Backtest, Descriptions, FinalForecast, Flag, Forecasts
from rome.store.runs import get_run, update_run
from rome.store.tables import BATCH, insert, interval_lists, label_lists, lists_of


@dataclass(frozen=True)
class _EffectLimits:
    """Which of a series' estimated effects are listed in the report."""

    most_per_kind: int = 8  # they share one line of text
    # As a share of the series' level. Drivers and events, which the user gave, have no minimum.
    smallest: float = 0.02


_EFFECT_LIMITS = _EffectLimits()


def node_rows(nodes: Nodes) -> pa.Table:
    """Return the hierarchy's nodes, in order, as rows of the table `nodes`."""
    rows = {
        "series_id": nodes.ids,
        "level": nodes.level_of,
        "level_no": nodes.level,
        "labels": label_lists(nodes.labels),
    }
    return pa.table(rows)


def save_nodes(connection: Connection, nodes: Nodes) -> None:
    """Add the hierarchy's nodes that the warehouse does not have yet."""
    connection.register("new_nodes", node_rows(nodes))
    connection.execute("INSERT INTO nodes BY NAME FROM new_nodes ANTI JOIN nodes USING (series_id)")


def save_backtest(connection: Connection, run_id: str, backtest: Backtest) -> None:
    """Store a backtest's accuracy, and put its choice and its notes in the run's record."""
    save_accuracy(connection, run_id, "backtest", backtest.accuracy)
    update_run(
        connection,
        run_id,
        base_model=backtest.choice.base_model,
        method=backtest.choice.method,
        choice=backtest.choice.reason or None,
        notes=[*get_run(connection, run_id).notes, *backtest.notes],
    )


def save_final_forecast(connection: Connection, run_id: str, final: FinalForecast) -> None:
    """Store the forecasts, and everything that is published with them."""
    forecasts = final.forecasts
    for period, paths in zip(forecasts.periods, final.paths, strict=False):
        rows = pa.table({"series_id": forecasts.ids, "path_values": lists_of(paths)})
        insert(connection, "paths", rows, run_id=run_id, period=period.item())
    _save_forecasts(connection, run_id, forecasts)
    _save_components(connection, run_id, forecasts.ids, final.components)
    _save_outlook(connection, run_id, forecasts.ids, final.outlook)
    _save_overrides(connection, run_id, forecasts.ids, final.overrides)
    save_flags(connection, run_id, final.flags)
    save_status(connection, run_id, final.status)
    insert(connection, "effects", final.effects, run_id=run_id)
    for model, descriptions in final.models.items():
        weights = final.weights.get(model, pa.nulls(len(descriptions), pa.float64()))
        rows = pa.table(
            {"series_id": forecasts.ids, "description": descriptions, "weight": weights}
        )
        insert(connection, "models", rows, run_id=run_id, base_model=model)


def save_accuracy(connection: Connection, run_id: str, source: str, table: pd.DataFrame) -> None:
    """Store a run's accuracy table. `source` is "backtest" or "live"."""
    insert(connection, "accuracy", table, run_id=run_id, source=source)


def save_flags(connection: Connection, run_id: str, flags: Sequence[Flag]) -> None:
    """Add these flags to those stored for a run."""
    insert(connection, "flags", pa.Table.from_pylist([vars(flag) for flag in flags]), run_id=run_id)


def save_status(connection: Connection, run_id: str, status: pd.DataFrame) -> None:
    """Store a run's frame of `series_id`, `status`, `first_period` and `last_period`."""
    insert(connection, "status", pa.Table.from_pandas(status, preserve_index=False), run_id=run_id)


def save_mase_scales(connection: Connection, run_id: str, mase_scales: MaseScales) -> None:
    """Store each node's MASE scale, so that live scoring need not rebuild the run's history."""
    rows = pa.table({"series_id": mase_scales.ids, "scale": mase_scales.scale})
    insert(connection, "scales", rows, run_id=run_id)


def summarise(connection: Connection, run_id: str) -> Summary:
    """Read a run's record, accuracy, flags and weights into one summary."""
    return Summary(
        get_run(connection, run_id),
        read_accuracy(connection, run_id),
        read_flags(connection, run_id),
        read_weights(connection, run_id),
    )


def read_forecasts(connection: Connection, run: RunRecord) -> Forecasts:
    """Read a run's forecasts and intervals back as arrays of nodes x steps.

    Rows are put in their places as they come, since a sort would hold all their text.
    """
    levels, from_run = run.interval_levels, "FROM forecasts WHERE run_id = $run"
    names = ["forecast", "base_forecast", "mint_forecast", "before_overrides"]
    names += [f"{side}[{k + 1}]" for k in range(len(levels)) for side in ("lower", "upper")]
    nodes = f"SELECT series_id, rowid AS place {from_run} AND step = 1"

    def select(query: str) -> DuckDBPyRelation:
        return connection.sql(query, params={"run": run.run_id})

    first = select(f"{nodes} ORDER BY place").to_arrow_table()
    periods = select(f"SELECT DISTINCT period {from_run} ORDER BY period").to_arrow_table()[
        "period"
    ]
    places, values = np.asarray(first["place"]), np.empty((len(names), len(first), len(periods)))
    query = (
        f"SELECT place, step, {', '.join(names)} FROM ({from_run}) JOIN ({nodes}) USING (series_id)"
    )
    for rows in select(query).to_arrow_reader(BATCH):
        place, step, *columns = (column.to_numpy(zero_copy_only=False) for column in rows)
        values[:, np.searchsorted(places, place), step - 1] = columns
    forecast, base, mint, before = values[:4]
    intervals = {level: (values[4 + 2 * k], values[5 + 2 * k]) for k, level in enumerate(levels)}
    ids = first["series_id"].to_pylist()
    return Forecasts(ids, np.asarray(periods), forecast, base, mint, before, intervals)


def read_components(connection: Connection, run_id: str, ids: Sequence[str]) -> Components:
    """Read these series' components, as series x steps. It is empty if the run has none."""
    places = {"series_id": pa.array(ids, pa.string()), "place": np.arange(len(ids))}
    connection.register("wanted", pa.table(places))
    query = """
        SELECT place, component, amounts FROM components JOIN wanted USING (series_id)
        WHERE run_id = ?
    """
    rows = connection.sql(query, params=[run_id]).to_arrow_table()
    if not len(rows):
        return {}
    amounts = np.asarray(rows["amounts"].combine_chunks().flatten()).reshape(len(rows), -1)
    which = rows["component"].combine_chunks().dictionary_encode()
    names = which.dictionary.to_pylist()
    values = np.zeros((len(names), len(ids), amounts.shape[1]))
    values[np.asarray(which.indices), np.asarray(rows["place"])] = amounts
    return {name: values[names.index(name)] for name in in_order(names)}


def read_outlook(connection: Connection, run_id: str, previous: str | None) -> pd.DataFrame:
    """Read a run's outlook for the total and the first level below it.

    The column `previous_total` holds the same totals as the run `previous` forecast them.
    """
    query = """
        SELECT
            series_id, span, period, this_run.label, this_run.actual, this_run.forecast,
            this_run.total,
            this_run.lower[list_position(runs.interval_levels, 80)] AS lo_80,
            this_run.upper[list_position(runs.interval_levels, 80)] AS hi_80,
            earlier.total AS previous_total
        FROM outlook AS this_run
        JOIN runs USING (run_id)
        JOIN nodes USING (series_id)
        LEFT JOIN (FROM outlook WHERE run_id = $previous) AS earlier
            USING (series_id, span, period, aggregate)
        WHERE this_run.run_id = $run AND level_no <= 1
        ORDER BY this_run.rowid
    """
    return connection.execute(query, {"run": run_id, "previous": previous}).df()


def read_notes(connection: Connection, run_id: str) -> pd.DataFrame:
    """Read the overrides of a run that were used and have a note, in the user's order."""
    query = """
        SELECT series_id, label, forecast, change, note, first_step, last_step FROM overrides
        WHERE run_id = ? AND used AND note IS NOT NULL ORDER BY rowid
    """
    return connection.execute(query, [run_id]).df()


def read_accuracy(connection: Connection, run_id: str) -> pd.DataFrame:
    """Read a run's backtest and live accuracy, in the order in which it was stored."""
    return connection.execute("FROM accuracy WHERE run_id = ? ORDER BY rowid", [run_id]).df()


def read_flags(connection: Connection, run_id: str) -> list[Flag]:
    """Read a run's flags, the largest in magnitude first."""
    query = """
        SELECT level, series_id, period, kind, detail, magnitude, last_period FROM flags
        WHERE run_id = ? ORDER BY magnitude DESC, rowid
    """
    return [Flag(*row) for row in connection.execute(query, [run_id]).fetchall()]


def read_status(
    connection: Connection, run_id: str, ids: Sequence[str], statuses: Collection[str]
) -> pd.DataFrame:
    """Read the stretches in which these bottom series had one of these statuses in a run."""
    connection.register("wanted", pa.table({"series_id": pa.array(ids, pa.string())}))
    query = """
        SELECT series_id, status, first_period, last_period
        FROM status AS stretches SEMI JOIN wanted USING (series_id)
        WHERE run_id = ? AND list_contains(?, status)
        ORDER BY stretches.rowid
    """
    return connection.execute(query, [run_id, list(statuses)]).df()


def read_models(connection: Connection, run_id: str, ids: Sequence[str]) -> Descriptions:
    """Read each base model's name and its description of the fit, for each of these series."""
    query = """
        SELECT series_id, base_model, description FROM models SEMI JOIN wanted USING (series_id)
        WHERE run_id = ? ORDER BY models.rowid
    """
    return _by_series(connection, query, run_id, ids)


def read_weights(connection: Connection, run_id: str) -> pd.DataFrame:
    """Read each model's mean weight in each level, as levels x models; empty for a single model."""
    query = """
        SELECT level, base_model, avg(weight) AS weight FROM models JOIN nodes USING (series_id)
        WHERE run_id = ? AND weight IS NOT NULL
        GROUP BY level, level_no, base_model ORDER BY level_no, min(models.rowid)
    """
    rows = connection.execute(query, [run_id]).df()
    if rows.base_model.nunique() < 2:
        return pd.DataFrame()
    table = rows.pivot(index="level", columns="base_model", values="weight")
    return table.reindex(index=rows.level.unique(), columns=rows.base_model.unique())


def read_effects(connection: Connection, run_id: str, ids: Sequence[str]) -> Descriptions:
    """Read, for each of these series, a line on each driver and on each other kind of effect.

    A driver's effects are in the order that shows its shape. Another kind has its largest.
    """
    most, smallest = _EFFECT_LIMITS.most_per_kind, _EFFECT_LIMITS.smallest
    query = f"""
        SELECT
            series_id, kind,
            array_to_string(
                CASE kind
                    WHEN 'driver' THEN list(description ORDER BY effects.rowid)
                    ELSE list(description ORDER BY abs(effect) DESC, effects.rowid)[:{most}]
                END,
                '; '
            )
        FROM effects SEMI JOIN wanted USING (series_id)
        WHERE run_id = ? AND (kind IN ('driver', 'event') OR abs(effect) >= {smallest})
        GROUP BY series_id, kind, if(kind = 'driver', name, '')
        ORDER BY min(effects.rowid)
    """
    return _by_series(connection, query, run_id, ids)


def read_mase_scales(connection: Connection, run: RunRecord) -> MaseScales:
    """Read the MASE scales of a run that made forecasts."""
    assert run.origin is not None
    query = """
        SELECT series_id, scale, level FROM scales JOIN nodes USING (series_id)
        WHERE run_id = ? ORDER BY scales.rowid
    """
    rows = connection.sql(query, params=[run.run_id]).to_arrow_table()
    level = rows["level"].combine_chunks().dictionary_encode()
    names, codes = level.dictionary.to_pylist(), np.asarray(level.indices)
    levels = {name: np.flatnonzero(codes == k) for k, name in enumerate(names)}
    return MaseScales(rows["series_id"].to_pylist(), run.origin, np.asarray(rows["scale"]), levels)


def _save_forecasts(connection: Connection, run_id: str, forecasts: Forecasts) -> None:
    rows = {
        **_long_form(forecasts.ids, forecasts.periods),
        "step": np.tile(np.arange(1, len(forecasts.periods) + 1), len(forecasts.ids)),
        "forecast": forecasts.forecast.ravel(),
        "base_forecast": forecasts.base.ravel(),
        "mint_forecast": pa.array(forecasts.mint.ravel(), from_pandas=True),
        "before_overrides": pa.array(forecasts.before.ravel(), from_pandas=True),
        **interval_lists(forecasts.intervals),
    }
    insert(connection, "forecasts", pa.table(rows), run_id=run_id)


def _save_components(
    connection: Connection, run_id: str, ids: Sequence[str], components: Mapping[str, Floats]
) -> None:
    """Store each node's baseline, and those of its other components that are not all zero."""
    names = pa.array(list(components), pa.string())
    is_baseline = np.array(list(components)) == BASELINE
    size = max(1, BATCH // components[BASELINE].shape[1])
    for first in range(0, len(ids), size):
        block = np.stack([values[first : first + size] for values in components.values()], axis=1)
        node, which = np.nonzero(block.any(axis=2) | is_baseline)
        rows = {
            "series_id": pa.DictionaryArray.from_arrays(node, pa.array(ids[first : first + size])),
            "component": pa.DictionaryArray.from_arrays(which, names),
            "amounts": lists_of(block[node, which]),
        }
        insert(connection, "components", pa.table(rows), run_id=run_id)


def _save_outlook(
    connection: Connection, run_id: str, ids: Sequence[str], period_totals: Sequence[PeriodTotal]
) -> None:
    """Store each node's actuals so far, forecast and intervals for each reporting period."""
    names = pa.array(ids, pa.large_string())
    for total in period_totals:
        rows = {"series_id": names, "actual": total.actual, "forecast": total.forecast}
        table = pa.table(rows | {"total": total.total} | interval_lists(total.intervals))
        insert(
            connection,
            "outlook",
            table,
            run_id=run_id,
            span=total.span,
            period=total.day,
            label=total.label,
            aggregate=total.aggregate,
        )


def _save_overrides(
    connection: Connection, run_id: str, ids: Sequence[str], overrides: Sequence[Override]
) -> None:
    """Store the overrides that a run was given, and whether each was used."""
    rows = [
        {
            "series_id": ids[override.node],
            "label": override.label,
            "forecast": override.value,
            "used": override.used,
            "change": override.change and str(override.change),
            "note": override.note or None,
            "first_step": override.steps.start + 1 if override.used else None,
            "last_step": override.steps.stop if override.used else None,
        }
        for override in overrides
    ]
    insert(connection, "overrides", pa.Table.from_pylist(rows), run_id=run_id)


def _long_form(ids: Sequence[str], periods: Dates) -> dict[str, pa.Array]:
    """Return the columns series_id and period, for the cells of an ids x periods array in order."""
    node = np.repeat(np.arange(len(ids), dtype=np.int32), len(periods))
    return {
        "series_id": pa.DictionaryArray.from_arrays(node, pa.array(ids, pa.string())),
        "period": pa.array(np.tile(periods, len(ids))),
    }


def _by_series(connection: Connection, query: str, run_id: str, ids: Sequence[str]) -> Descriptions:
    connection.register("wanted", pa.table({"series_id": pa.array(ids, pa.string())}))
    descriptions: Descriptions = {name: [] for name in ids}
    for series_id, name, description in connection.execute(query, [run_id]).fetchall():
        descriptions[series_id].append((name, description))
    return descriptions
