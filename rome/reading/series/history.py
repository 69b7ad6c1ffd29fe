"""From typed records to validated series: one value for each series and period."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from rome.common.errors import WARNING, InputError, counted, either, option
from rome.common.memory import release_unused
from rome.hierarchy.formula import Formula, parse_formula
from rome.hierarchy.nodes import BLANK, group_by, label_codes
from rome.reading.advice import Adviser, AmbiguousInputError
from rome.reading.grid.cells import Grid
from rome.reading.grid.sources import read_grids, source_name
from rome.reading.series.doubts import (
    doubt_costs,
    doubt_excluded_totals,
    doubt_measures,
    doubt_results,
)
from rome.reading.series.future_series import cut_to
from rome.reading.series.periods import by_period
from rome.reading.series.reading import Reading
from rome.reading.series.subtotals import find_subtotals, with_parents
from rome.reading.table.layout import ColumnSelection
from rome.reading.table.record_reading import read_records
from rome.reading.table.records import Records
from rome.series.observations import Observations
from rome.settings.schema import Settings


def formula_of(settings: Settings) -> Formula:
    """Parse the setting `hierarchy`, and raise if it is not set."""
    if settings.hierarchy is None:
        raise InputError(
            f"No hierarchy is set. Give one, as in {option('hierarchy', 'state/region * product')}"
            + either(command=", or let `rome init DATA` propose the settings.", python=".")
        )
    return parse_formula(settings.hierarchy)


def read_observations(source: Any, settings: Settings) -> tuple[Observations, list[str]]:
    """Read the series in a source, and return them with the notes for the user."""
    reading = read_series(source, settings)
    return reading.observations, reading.notes


def read_series(source: Any, settings: Settings, stored: Observations | None = None) -> Reading:
    """Read and validate the series in a file, a folder, a glob, a database or a data frame.

    What is `stored` in the workspace tells what a few periods cannot: their frequency and totals.
    Each refusal and warning comes with the settings that were tried on the source and answer it.
    """
    formula_of(settings)

    @cache
    def grids(sheet: str | None) -> list[Grid]:
        found = [*read_grids(source, settings.model_copy(update={"sheet": sheet}))]
        release_unused()
        return found

    def read(tried: Settings) -> Reading:
        return _read(source_name(source), grids(tried.sheet), tried, stored)

    adviser = Adviser(read, settings)
    try:
        reading = read(settings)
    except AmbiguousInputError as error:
        raise adviser.refusal(error) from None
    for doubt in reading.doubts:
        reading.notes.append(f"{WARNING}{doubt.text}{adviser.advice(doubt.options)}")
    grids.cache_clear()
    release_unused()
    return reading


def _read(name: str, grids: list[Grid], settings: Settings, stored: Observations | None) -> Reading:
    expected = stored.frequency if stored else None
    wanted = ColumnSelection(
        formula_of(settings).keys,
        settings.time,
        (settings.value,) if settings.value else (),
        settings.date_format,
        (*settings.exclude, *(settings.subtract or ())),
        settings.driver_columns,
        settings.available,
    )
    records = read_records(grids, wanted, settings, expected)
    observations, records = by_period(records, formula_of(settings), settings, expected)
    earlier = stored if settings.append else None
    observations, depths = _without_totals(observations, records, settings, earlier)
    observations = _trim_and_label(observations, records.notes)
    records.ledger.check(name, observations)
    return Reading(name, observations, records.notes, depths, records.ledger, records.doubts)


def _without_totals(
    observations: Observations, records: Records, settings: Settings, earlier: Observations | None
) -> tuple[Observations, dict[str, int]]:
    """Leave out the series that total others, and doubt the sum of the rest where it is odd.

    Also returns, by key, the levels of sums that were found among its labels.
    """
    doubts, trees = records.doubts, {}
    if settings.subtract is None and not records.has_net:
        doubts += doubt_costs(observations)
    if settings.totals == "drop":
        measures = [*doubt_measures(observations, settings)]
        known = earlier.subtotals if earlier else ()
        subtotals = find_subtotals(observations, records, known, settings, measures)
        reason = f"totals and subtotals, {counted(int(subtotals.rows.sum()), 'series')}"
        records.ledger.leave_out(reason, observations.values[subtotals.rows])
        observations = (
            observations.series(~subtotals.rows) if subtotals.rows.any() else observations
        )
        observations = replace(observations, subtotals=subtotals.unnamed)
        trees = subtotals.trees
        doubts += [*measures, *doubt_excluded_totals(observations, records.excluded_totals)]
        doubts += [] if records.has_net else doubt_results(observations, settings)
    if records.parents:
        observations = with_parents(observations, records.parents, trees, earlier)
    return observations, {key: len(next(iter(tree.values()))) for key, tree in trees.items()}


def _trim_and_label(observations: Observations, notes: list[str]) -> Observations:
    """Drop empty series and empty periods at either end, and label blank keys."""
    filled = np.flatnonzero(~np.isnan(observations.values).all(axis=0))
    if not filled.size:
        raise InputError("Every value is empty. Check that `value` names the right column.")
    trimmed = cut_to(observations, *(observations.start + int(k) for k in filled[[0, -1]]))
    periods = observations.values.shape[1] - trimmed.values.shape[1]
    if periods := periods - (observations.end - trimmed.end if trimmed.drivers else 0):
        notes.append(
            f"Left out {counted(periods, 'period')} without any value, at the start or end."
        )
    if series := len(observations.labels) - len(trimmed.labels):
        notes.append(f"Left out {counted(series, 'series')} without any value.")
    blank = trimmed.labels == ""
    if not blank.any():
        return trimmed
    notes.append(
        f"Labelled an empty key {BLANK} in {counted(int(blank.any(axis=1).sum()), 'series')}."
    )
    labels = np.where(blank, BLANK, trimmed.labels)
    rank = group_by(label_codes(labels).T, len(labels))
    if rank.max() + 1 < len(labels):
        raise InputError(
            f"A key is empty in some rows and {BLANK!r} in others. Use one of the two."
        )
    return replace(trimmed, labels=labels).series(np.argsort(rank))
