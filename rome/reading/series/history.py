"""From typed records to validated series: one value for each series and period."""

from dataclasses import replace
from typing import Any

import numpy as np

from rome.common.errors import InputError, counted
from rome.common.memory import release_unused
from rome.hierarchy.formula import parse_formula
from rome.hierarchy.nodes import BLANK, group_by, label_codes
from rome.reading.advice import Question, with_trials
from rome.reading.grid.cells import Grid, folded
from rome.reading.grid.sources import read_grids, source_name
from rome.reading.ledger import FEW_LABELS
from rome.reading.series.doubts import (
    doubt_costs,
    doubt_excluded_totals,
    doubt_measures,
    doubt_results,
)
from rome.reading.series.future_series import cut_to
from rome.reading.series.periods import by_period
from rome.reading.series.reading import Reading
from rome.reading.series.spellings import with_usual_spellings
from rome.reading.series.subtotals import find_subtotals, with_parents
from rome.reading.table.header import find_header
from rome.reading.table.labels import coded_labels
from rome.reading.table.layout import ColumnSelection
from rome.reading.table.numbers import is_numeric
from rome.reading.table.record_reading import read_records
from rome.reading.table.records import Records
from rome.series.observations import Observations
from rome.settings.schema import Settings

# The names that Nixtla's and Prophet's frames have, which therefore need no setting.
_ID, _TIME, _VALUE = "unique_id", "ds", "y"


class Source:
    """A file, a folder, a glob, a database or a frame, loaded once to be read in several ways."""

    def __init__(self, source: Any) -> None:
        self._source = source
        self._grids: dict[tuple[str | None, ...], list[Grid]] = {}

    def grids(self, settings: Settings) -> list[Grid]:
        """Return the source's cells."""
        key = settings.sheet, settings.encoding, settings.delimiter, settings.table
        if key not in self._grids:
            self._grids[key] = [*read_grids(self._source, settings)]
            release_unused()
        return self._grids[key]

    def read(self, settings: Settings, stored: Observations | None = None) -> Reading:
        """Read the series. The answers of a `Question` that this raises are not tried yet."""
        parse_formula(settings.hierarchy)  # a mistake in it needs no reading
        grids = self.grids(settings)
        return _read(source_name(self._source), grids, _with_defaults(settings, grids[0]), stored)


def read_observations(source: Any, settings: Settings) -> tuple[Observations, list[str]]:
    """Read the series in a source, and return them with the notes for the user."""
    reading = read_series(source, settings)
    return reading.observations, reading.notes


def read_series(source: Any, settings: Settings, stored: Observations | None = None) -> Reading:
    """Read and validate the series in a file, a folder, a glob, a database or a data frame.

    What is `stored` in the workspace tells what a few periods cannot: their frequency and totals.
    A doubt is raised as a `Question`, with the answers that were tried on the source and settle it.
    """
    reading = _with_answers_tried(Source(source), settings, stored)
    release_unused()
    return reading


def _with_answers_tried(source: Source, settings: Settings, stored: Observations | None) -> Reading:
    try:
        return source.read(settings, stored)
    except Question as question:
        raise with_trials(question, lambda s: source.read(s, stored).outcome, settings) from None


def _with_defaults(settings: Settings, grid: Grid) -> Settings:
    """Fill in `hierarchy`, and `time` and `value` with it, from the columns that a source has."""
    if settings.hierarchy is not None:
        return settings
    headings = {folded(name): name for name in find_header(grid).names}
    defaults = {
        "hierarchy": headings.get(folded(_ID), ""),
        "time": settings.time or tuple(filter(None, [headings.get(_TIME)])),
        "value": settings.value or headings.get(_VALUE),
    }
    return settings.model_copy(update=defaults)


def _read(name: str, grids: list[Grid], settings: Settings, stored: Observations | None) -> Reading:
    formula, expected = parse_formula(settings.hierarchy), stored.frequency if stored else None
    wanted = ColumnSelection(
        formula.keys,
        settings.time,
        (settings.value,) if settings.value else (),
        settings.date_format,
        (*settings.exclude, *(settings.subtract or ())),
        settings.driver_columns,
        settings.available,
    )
    earlier = stored if settings.append else None
    everything = read_records(grids, wanted, settings, expected)
    everything = with_usual_spellings(everything, formula.keys, settings, earlier)
    observations, records = by_period(everything, formula, settings, expected)
    observations, trees = _without_totals(observations, records, settings, earlier)
    observations = _without_empty(observations, records.notes)
    if settings.duplicates == "sum" and settings.aggregate == "sum":
        _enter_splits(everything, observations)
    if records.parents:
        observations = with_parents(observations, records.parents, trees, earlier)
    observations = _with_blanks_labelled(observations, records.notes)
    records.ledger.check(name, observations)
    depths = {key: len(next(iter(tree.values()))) for key, tree in trees.items()}
    return Reading(name, observations, records.notes, depths, records.ledger, settings)


def _without_totals(
    observations: Observations, records: Records, settings: Settings, earlier: Observations | None
) -> tuple[Observations, dict[str, Any]]:
    """Leave out the series that total others, and ask about the sum of the rest where it is odd.

    Also returns, by key, the tree of the sums that were found among its labels.
    """
    if settings.subtract is None and not records.has_net:
        doubt_costs(observations)
    trees = {}
    if settings.totals == "drop":
        doubt_measures(observations, settings, records.unused)
        known = earlier.subtotals if earlier else ()
        subtotals = find_subtotals(observations, records, known, settings)
        reason = f"totals and subtotals, {counted(int(subtotals.rows.sum()), 'series')}"
        records.ledger.leave_out(reason, observations.values[subtotals.rows])
        observations = (
            observations.series(~subtotals.rows) if subtotals.rows.any() else observations
        )
        observations, trees = replace(observations, subtotals=subtotals.unnamed), subtotals.trees
        doubt_excluded_totals(observations, records.excluded_totals)
        if not records.has_net:
            doubt_results(observations, settings)
    return observations, trees


def _enter_splits(records: Records, history: Observations) -> None:
    """Sum the values that reached the history by each column of few labels that is no key."""
    columns = {
        name: column
        for name, column in records.unused.items()
        if 1 < len(column.compact().texts.unique()) <= FEW_LABELS and not is_numeric(column, ())
    }
    if not columns:
        return
    width = history.values.shape[1]
    row_of = np.array([history.row_of.get(tuple(labels), -1) for labels in records.labels])
    used = np.flatnonzero(~np.isnat(records.dates) & (row_of[records.series] >= 0))
    periods = history.frequency.periods(records.dates[used]) - history.start
    inside = (periods >= 0) & (periods < width)
    used, periods = used[inside], periods[inside]
    values = np.nan_to_num(records.values[0][used]) * np.where(records.subtracted[used], -1, 1)
    values[np.isnan(history.values[row_of[records.series[used]], periods])] = 0
    for name, column in columns.items():
        codes, labels = coded_labels(column[used])
        sums = np.bincount(codes * width + periods, values, len(labels) * width).astype(float)
        records.ledger.splits[name] = np.where(labels == "", BLANK, labels), sums.reshape(-1, width)


def _without_empty(observations: Observations, notes: list[str]) -> Observations:
    """Drop empty series and empty periods at either end."""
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
    return trimmed


def _with_blanks_labelled(observations: Observations, notes: list[str]) -> Observations:
    if not (blank := observations.labels == "").any():
        return observations
    notes.append(
        f"Labelled an empty key {BLANK} in {counted(int(blank.any(axis=1).sum()), 'series')}."
    )
    labels = np.where(blank, BLANK, observations.labels)
    rank = group_by(label_codes(labels).T, len(labels))
    if rank.max() + 1 < len(labels):
        raise InputError(
            f"A key is empty in some rows and {BLANK!r} in others. Use one of the two."
        )
    return replace(observations, labels=labels).series(np.argsort(rank))
