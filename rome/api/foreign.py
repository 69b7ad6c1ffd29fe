"""Reconciling files of forecasts that were made elsewhere. Rows are matched by id and date."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rome.api.arrays import reconcile
from rome.api.node_tables import (
    column_names,
    find_nodes,
    node_labels,
    read_node_table,
    read_summing_matrix,
    refuse_repeats,
)
from rome.calendars.inference import infer_frequency
from rome.calendars.periods import Dates
from rome.common.arrays import Floats, Ints
from rome.common.errors import InputError, listing, option, suggestion
from rome.hierarchy.formula import parse_formula
from rome.hierarchy.nodes import build_nodes
from rome.hierarchy.public import hierarchy_of
from rome.hierarchy.structure import Structure
from rome.reading.table.layout import ColumnSelection
from rome.reading.table.records import Records
from rome.reconciliation.solution import Reconciliation
from rome.settings.schema import Settings


@dataclass(frozen=True)
class ReconcileFiles:
    """The paths that `rome reconcile` reads. `summing` and `fitted` are Nixtla's S_df and Y_df."""

    forecasts: Path
    residuals: Path | None = None
    history: Path | None = None
    summing: Path | None = None
    fitted: Path | None = None


@dataclass(frozen=True, eq=False)
class _AlignedFile:
    """A file's records, each with its row of the hierarchy and its column among the dates."""

    path: Path
    records: Records
    hierarchy: Structure
    row: Ints
    column: Ints
    dates: Dates

    def array(self, k: int = 0) -> Floats:
        """Arrange value column `k` as hierarchy rows x dates, with NaN where there is no value.

        Nodes that share a row are averaged.
        """
        values = self.records.values[k]
        known, shape = ~np.isnan(values), (len(self.hierarchy), len(self.dates))
        cell = (self.row * shape[1] + self.column)[known]
        with np.errstate(invalid="ignore"):
            means = np.bincount(cell, values[known], np.prod(shape)) / np.bincount(
                cell, minlength=np.prod(shape)
            )
        return means.reshape(shape)

    def complete(self, k: int = 0) -> Floats:
        """Return `array(k)`, or raise InputError if any series lacks a value for any date."""
        values = self.array(k)
        if (missing := np.argwhere(np.isnan(values))).size:
            places = listing(
                f"{self.hierarchy.ids[row]} on {self.dates[h]}" for row, h in missing[:1000]
            )
            raise InputError(
                f"{self.path.name} has no forecast for {places}. Every series needs one for every "
                "date."
            )
        return values

    def every_series(self, k: int = 0) -> Floats:
        """Return `array(k)`, or raise InputError if any series is absent from the file."""
        absent = np.setdiff1d(np.arange(len(self.hierarchy)), self.row)
        if absent.size:
            names = listing(self.hierarchy.ids[row] for row in absent)
            raise InputError(
                f"{self.path.name} has no rows for {names}. Add them, with empty values if there "
                "are none."
            )
        return self.array(k)


def reconcile_files(files: ReconcileFiles, settings: Settings) -> tuple[pd.DataFrame, int]:
    """Reconcile the base forecasts in files, laid out with key columns or as Nixtla does.

    Returns the reconciled table, and the number of base forecasts that were set aside.
    """
    if (
        files.summing
        or files.fitted
        or (not settings.hierarchy and "unique_id" in column_names(files.forecasts, settings))
    ):
        return _reconcile_nixtla(files, settings)
    return _reconcile_keyed(files, settings)


def _align(path: Path, records: Records, hierarchy: Structure, rows: Ints) -> _AlignedFile:
    frequency = infer_frequency(records.distinct_dates, records.spelled)
    refuse_repeats(records, frequency)
    _, first, column = np.unique(
        frequency.periods(records.dates), return_index=True, return_inverse=True
    )
    return _AlignedFile(
        path, records, hierarchy, rows[records.series], column, records.dates[first]
    )


def _solve(
    base: Floats,
    hierarchy: Structure,
    settings: Settings,
    residuals: Floats | None,
    history: Floats | None,
) -> Reconciliation:
    return reconcile(
        base,
        hierarchy_of(hierarchy),
        settings.method,
        residuals=residuals,
        history=history,
        nonnegative=bool(settings.nonnegative),
        p=settings.p,
        quantile=settings.quantile,
        proportions=settings.proportions,
        middle=settings.middle,
    )


def _reconcile_keyed(files: ReconcileFiles, settings: Settings) -> tuple[pd.DataFrame, int]:
    """Reconcile files whose key columns are empty, or say "Total", where a row sums over them."""
    if not settings.hierarchy:
        example = option("hierarchy", "state/region * product")
        raise InputError(f"No hierarchy is set. Give one, as in {example}.")
    formula = parse_formula(settings.hierarchy)

    def read(path: Path, usual_name: str) -> Records:
        names = [name.casefold() for name in column_names(path, settings)]
        value = (
            usual_name
            if usual_name in names and (settings.value or "").casefold() not in names
            else settings.value
        )
        wanted = ColumnSelection(
            formula.keys, settings.time or ("period",), (value or usual_name,), settings.date_format
        )
        return read_node_table(path, wanted, settings)

    records = read(files.forecasts, "forecast")
    labels = node_labels(records)
    bottom = labels[np.not_equal(labels, None).all(axis=1)]  # type: ignore[call-overload]
    if not len(bottom):
        raise InputError(
            f"{files.forecasts.name} has no row with every key filled. Add the bottom series."
        )
    nodes = build_nodes(formula, bottom)
    hierarchy = Structure.of_nodes(nodes)

    def align(path: Path, records: Records) -> _AlignedFile:
        return _align(
            path, records, hierarchy, nodes.row[find_nodes(records, node_labels(records), nodes)]
        )

    base = align(files.forecasts, records)
    residuals = history = None
    if files.residuals:
        residuals = align(files.residuals, read(files.residuals, "residual")).every_series()
    if files.history:
        past = align(files.history, read(files.history, "actual"))
        history = past.array()[:, past.dates < base.dates[0]]
        sums = hierarchy.aggregate(np.nan_to_num(history[-len(bottom) :]))
        history = np.where(np.isin(np.arange(len(hierarchy)), past.row)[:, None], history, sums)
    base_forecasts = base.complete()
    result = _solve(base_forecasts, hierarchy, settings, residuals, history)
    table = (
        hierarchy_of(hierarchy)
        .to_frame()
        .drop(columns="row")
        .loc[lambda frame: frame.index.repeat(len(base.dates))]
    )
    columns = {"period": np.tile(base.dates, len(nodes.row)).astype(object)} | {
        name: values[nodes.row].ravel()
        for name, values in (
            ("forecast", result.forecasts),
            ("base_forecast", base_forecasts),
            ("flagged", result.flagged),
        )
    }
    table = table.rename(columns={name: f"{name}_key" for name in columns}).assign(**columns)
    return table, int(result.flagged.sum())


def _reconcile_nixtla(files: ReconcileFiles, settings: Settings) -> tuple[pd.DataFrame, int]:
    """Reconcile Nixtla's layout: unique_id, ds and a column for each model, with S_df and Y_df."""
    if files.summing is None or files.residuals or files.history:
        raise InputError(
            "Nixtla's layout takes --summing (S_df), and --fitted (Y_df) in place of --residuals "
            "and --history. For a file with key columns, give --hierarchy instead."
        )
    hierarchy = read_summing_matrix(files.summing, settings)
    names = column_names(files.forecasts, settings)
    models = [
        n
        for n in names
        if n not in ("unique_id", "ds", "y", "index") and not re.search(r"-(lo|hi)-[\d.]+$", n)
    ]
    models = [settings.value] if settings.value in models else models

    def align(path: Path, values: Sequence[str]) -> _AlignedFile:
        records = read_node_table(
            path,
            ColumnSelection(("unique_id",), ("ds",), tuple(values), settings.date_format),
            settings,
        )
        for name in records.labels[:, 0]:
            if name not in hierarchy.row_of_id:
                raise InputError(
                    f"{path.name} has the series {name!r}, and the summing matrix does not. "
                    f"{suggestion(name, hierarchy.ids)}"
                )
        return _align(
            path,
            records,
            hierarchy,
            np.array([hierarchy.row(name) for name in records.labels[:, 0]]),
        )

    base = align(files.forecasts, models)
    past = align(files.fitted, ["y", *models]) if files.fitted else None
    history = past.every_series() if past else None
    table = pd.DataFrame(
        {
            "unique_id": np.repeat(hierarchy.ids, len(base.dates)),
            "ds": np.tile(base.dates, len(hierarchy)).astype(object),
        }
    )
    flagged = 0
    for k, model in enumerate(models):
        base_forecasts = base.complete(k)
        residuals = past.array() - past.array(k + 1) if past else None
        result = _solve(base_forecasts, hierarchy, settings, residuals, history)
        table[model], table[f"{model}/{settings.method}"] = (
            base_forecasts.ravel(),
            result.forecasts.ravel(),
        )
        flagged += int(result.flagged.sum())
    return table, flagged
