"""Writing a run's results to the warehouse, and reading them back."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from rome.calendars.periods import Dates
from rome.common.duck import Connection
from rome.core.record import RunRecord, Summary
from rome.core.results import Ahead, Backtest, Flag, Forecasts
from rome.hierarchy.nodes import Nodes
from rome.store.outlook import save_outlook, save_pins
from rome.store.runs import get_run, update_run
from rome.store.warehouse import insert, lists_of


def long_form(ids: Sequence[str], periods: Dates) -> dict[str, pa.Array]:
    """The columns series_id and period, for the cells of an ids x periods array in order."""
    node = np.repeat(np.arange(len(ids), dtype=np.int32), len(periods))
    return {
        "series_id": pa.DictionaryArray.from_arrays(node, pa.array(ids, pa.string())),
        "period": pa.array(np.tile(periods, len(ids))),
    }


def save_nodes(connection: Connection, nodes: Nodes) -> None:
    labels = pa.array(nodes.labels.tolist(), pa.list_(pa.string()))
    rows = {
        "series_id": nodes.ids,
        "level": nodes.level_of,
        "level_no": nodes.level,
        "labels": labels,
    }
    connection.register("new_nodes", pa.table(rows))
    connection.execute("INSERT INTO nodes BY NAME FROM new_nodes ANTI JOIN nodes USING (series_id)")


def save_backtest(connection: Connection, run_id: str, backtest: Backtest) -> None:
    save_accuracy(connection, run_id, "backtest", backtest.accuracy)
    update_run(
        connection,
        run_id,
        base_model=backtest.choice.base_model,
        method=backtest.choice.method,
        choice=backtest.choice.reason or None,
        notes=[*get_run(connection, run_id).notes, *backtest.notes],
    )


def save_ahead(connection: Connection, run_id: str, ahead: Ahead) -> None:
    forecasts = ahead.forecasts
    for period, paths in zip(forecasts.periods, ahead.paths, strict=False):
        rows = pa.table({"series_id": forecasts.ids, "path_values": lists_of(paths)})
        insert(connection, "paths", rows, run_id=run_id, period=period.item())
    _save_forecasts(connection, run_id, forecasts)
    save_outlook(connection, run_id, forecasts.ids, ahead.outlook)
    save_pins(connection, run_id, forecasts.ids, ahead.pins)
    save_flags(connection, run_id, ahead.flags)
    insert(connection, "effects", ahead.effects, run_id=run_id)
    for model, descriptions in ahead.models.items():
        rows = pa.table({"series_id": forecasts.ids, "description": descriptions})
        insert(connection, "models", rows, run_id=run_id, base_model=model)


def _save_forecasts(connection: Connection, run_id: str, forecasts: Forecasts) -> None:
    lower, upper = (
        np.stack(side, axis=-1) for side in zip(*forecasts.intervals.values(), strict=True)
    )
    rows = {
        **long_form(forecasts.ids, forecasts.periods),
        "step": np.tile(np.arange(1, len(forecasts.periods) + 1), len(forecasts.ids)),
        "forecast": forecasts.forecast.ravel(),
        "base_forecast": forecasts.base.ravel(),
        "mint_forecast": pa.array(forecasts.mint.ravel(), from_pandas=True),
        "before_overrides": pa.array(forecasts.before.ravel(), from_pandas=True),
        "lower": lists_of(lower),
        "upper": lists_of(upper),
    }
    insert(connection, "forecasts", pa.table(rows), run_id=run_id)


def read_forecasts(connection: Connection, run: RunRecord) -> Forecasts:
    query = "FROM forecasts WHERE run_id = ? ORDER BY series_id, step"
    rows = connection.sql(query, params=[run.run_id]).to_arrow_table()
    horizon = run.setting("horizon")
    forecast, base, mint, before = (
        np.asarray(rows[name]).reshape(-1, horizon)
        for name in ("forecast", "base_forecast", "mint_forecast", "before_overrides")
    )
    lower, upper = (
        np.asarray(rows[name].combine_chunks().flatten()).reshape(
            -1, horizon, len(run.interval_levels)
        )
        for name in ("lower", "upper")
    )
    intervals = {
        level: (lower[..., k], upper[..., k]) for k, level in enumerate(run.interval_levels)
    }
    ids = rows["series_id"][::horizon].to_pylist()
    return Forecasts(
        ids, np.asarray(rows["period"][:horizon]), forecast, base, mint, before, intervals
    )


def save_flags(connection: Connection, run_id: str, flags: Sequence[Flag]) -> None:
    insert(connection, "flags", pa.Table.from_pylist([vars(flag) for flag in flags]), run_id=run_id)


def read_flags(connection: Connection, run_id: str) -> list[Flag]:
    """The largest first."""
    query = """
        SELECT level, series_id, period, kind, detail, magnitude, last_period FROM flags
        WHERE run_id = ? ORDER BY magnitude DESC, rowid
    """
    return [Flag(*row) for row in connection.execute(query, [run_id]).fetchall()]


def read_models(connection: Connection, run_id: str) -> dict[str, list[tuple[str, str]]]:
    """By series_id, each base model and its description."""
    query = "SELECT series_id, base_model, description FROM models WHERE run_id = ? ORDER BY rowid"
    models: dict[str, list[tuple[str, str]]] = {}
    for series_id, model, description in connection.execute(query, [run_id]).fetchall():
        models.setdefault(series_id, []).append((model, description))
    return models


def read_effects(connection: Connection, run_id: str) -> dict[str, list[tuple[str, str]]]:
    """By series_id, each kind of effect, and the largest of that kind."""
    query = """
        SELECT series_id, kind, list(description ORDER BY abs(effect) DESC, rowid)[:8]
        FROM effects
        WHERE run_id = ? AND (kind IN ('driver', 'event') OR abs(effect) >= 0.02)
        GROUP BY series_id, kind ORDER BY min(rowid)
    """
    effects: dict[str, list[tuple[str, str]]] = {}
    for series_id, kind, texts in connection.execute(query, [run_id]).fetchall():
        effects.setdefault(series_id, []).append((kind, "; ".join(texts)))
    return effects


def save_accuracy(connection: Connection, run_id: str, source: str, table: pd.DataFrame) -> None:
    insert(connection, "accuracy", table, run_id=run_id, source=source)


def read_accuracy(connection: Connection, run_id: str) -> pd.DataFrame:
    return connection.execute("FROM accuracy WHERE run_id = ? ORDER BY rowid", [run_id]).df()


def summarise(connection: Connection, run_id: str) -> Summary:
    return Summary(
        get_run(connection, run_id),
        read_accuracy(connection, run_id),
        read_flags(connection, run_id),
    )
