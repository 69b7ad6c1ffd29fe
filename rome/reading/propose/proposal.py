"""Proposing settings for a file, and trying them out on it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rome.common.errors import InputError
from rome.hierarchy.formula import parse_formula, write_formula
from rome.inputs.assembly import build_problem, refuse_fragment
from rome.reading.advice import Question, with_trials
from rome.reading.grid.cells import BLOCK, MEASURE, SHEET, Grid, folded, tidy
from rome.reading.propose.dates import choose_time
from rome.reading.propose.keys import choose_keys
from rome.reading.propose.nesting import MOST_LEVELS, Chains, count_levels
from rome.reading.propose.values import Rows, choose_value, possible_drivers
from rome.reading.series.doubts import CostsQuestion
from rome.reading.series.history import Source
from rome.reading.series.reading import Reading
from rome.reading.table.date_formats import holds_date
from rome.reading.table.header import Header
from rome.reading.table.labels import coded_labels
from rome.reading.table.model import SERIES
from rome.reading.table.tidy import TidyTable, tidy_table
from rome.reading.table.totals import is_total
from rome.settings.schema import Settings

_HORIZONS = {"day": 28, "week": 13, "quarter": 8, "half-year": 4, "year": 3}  # otherwise 12


@dataclass(frozen=True, eq=False)
class Proposal:
    """Settings that `rome check` accepts for a file, and what came of reading it with them."""

    settings: Settings
    reading: Reading
    notes: list[str]
    drivers: Sequence[str] = ()  # columns that the settings do not use, and that could be
    available: str | None = None  # likewise


def propose(given: Settings) -> Proposal:
    """Propose settings for the data that `given` names, keeping those that it sets."""
    return Proposer(given).propose(given)


class Proposer:
    """Proposes settings for one source, which it loads once however many questions are answered."""

    def __init__(self, given: Settings) -> None:
        self._source = Source(given.require_data())

    def propose(self, given: Settings) -> Proposal:
        """Complete the `given` settings, or raise a `Question` whose answers have been tried."""
        try:
            return self._complete(given)
        except Question as question:
            if (stacking := {"sheet": "*"}) in question.options:
                with suppress(InputError):  # sheets that only follow each other are one table
                    stacked = self._complete(given.model_copy(update=stacking))
                    if SHEET not in stacked.reading.observations.formula.keys:
                        return stacked
            raise with_trials(
                question, lambda s: self._complete(s).reading.outcome, given
            ) from None

    def _complete(self, given: Settings) -> Proposal:
        table = tidy_table(self._source.grids(given), given)
        made = {role: name for name, role in table.made.items()}
        time = tuple(_heading(table, name, "time") for name in given.time)
        time = time or ((made["time"],) if "time" in made else choose_time(table, given))
        rows = _rows(table, time, given)
        if not (value := made.get("value") or given.value):
            chosen = choose_value(rows)
            if "hierarchy" in chosen:
                flat = self._complete(given.model_copy(update={"time": time, **chosen}))
                return self._with_levels_of_sums(flat, [[SERIES]], [])
            value = chosen["value"]
        value = _heading(table, value, "value")
        if value not in rows.columns:
            raise InputError(
                f"{table.name} has no values in {value!r} beside its dates. Name the column of "
                "numbers with --value."
            )
        keys = choose_keys(rows, value, table.paths)
        proposed = {"hierarchy": write_formula(keys.chains), **keys.settings}
        proposed = {k: v for k, v in proposed.items() if k not in given.model_fields_set}
        # The columns that the unpivot makes need no name.
        proposed |= {k: v for k, v in (("time", time), ("value", value)) if k not in made}
        settings = given.model_copy(update=proposed)
        proposal = self._tried(settings, keys.notes)
        if given.hierarchy is None:
            proposal = self._with_levels_of_sums(proposal, keys.chains, keys.notes)
        if keys.series is None:
            return proposal
        drivers, available = possible_drivers(rows, value, keys.series)
        used = {*map(folded, (*given.driver_columns, *parse_formula(settings.hierarchy).keys))}
        drivers = [name for name in drivers if folded(name) not in used]
        return replace(proposal, drivers=drivers, available=None if given.available else available)

    def _tried(self, settings: Settings, notes: list[str]) -> Proposal:
        """Do with these settings what `rome check` would do in a new workspace."""
        layout = tidy_table(self._source.grids(settings), settings).layout
        try:
            reading = self._source.read(settings.model_copy(update={"layout": layout}))
        except Question as question:
            signs: Mapping[str, Any] = next(iter(question.options), {})
            is_open = settings.subtract is None and signs.get("subtract")
            if not is_open or isinstance(question, CostsQuestion):
                raise
            note = "The file's own net shows which accounts count negatively; see `subtract`."
            return self._tried(settings.model_copy(update=signs), [*notes, note])
        settings, history = reading.settings, reading.observations
        if "horizon" not in settings.model_fields_set:
            horizon = _HORIZONS.get(history.frequency.noun, settings.horizon)
            settings = settings.model_copy(update={"horizon": horizon})
        refuse_fragment(history)
        problem = build_problem(history, reading.notes, settings)
        return Proposal(settings, reading, [*notes, *problem.notes])

    def _with_levels_of_sums(self, flat: Proposal, chains: Chains, notes: list[str]) -> Proposal:
        """Add the levels that the sums among the rows form."""
        depths = flat.reading.depths
        deeper = [
            [
                n
                for key in keys
                for n in (*(f"{key}_{k + 1}" for k in range(depths.get(key, 0))), key)
            ]
            for keys in chains
        ]
        if deeper != chains and count_levels(deeper) <= MOST_LEVELS:
            note = "The hierarchy takes its upper levels from the sums among the rows."
            change = {"hierarchy": write_formula(deeper), "layout": None}
            with suppress(InputError):
                return self._tried(flat.settings.model_copy(update=change), [*notes, note])
        return flat


def _heading(table: TidyTable, name: str, setting: str) -> str:
    """Return the heading that a setting names, in any case."""
    names = [*table.columns]
    return names[Header(Grid(table.name, []), -1, names).place(name, setting)]


def _rows(table: TidyTable, time: tuple[str, ...], settings: Settings) -> Rows:
    """Cut a table to the rows that have a date, and that `exclude` does not name."""
    cells = table.times(time)
    kept = holds_date(cells, settings.date_format)
    if not kept.any():
        raise InputError(
            f"{table.name}: no row has a date in {' and '.join(map(repr, time))}. Name the column "
            "with --time, and set `date_format` if the dates are unusual."
        )
    for name, labels in settings.exclude.items():
        codes, names = coded_labels(table.columns[_heading(table, name, "exclude")])
        left = kept & ~np.isin(names, [*map(tidy, labels)])[codes]
        kept = left if left.any() else kept  # reading the table will say that none is left
    rows = np.flatnonzero(kept)
    columns = {n: c[rows].compact() for n, c in table.columns.items() if n not in time}
    # The title of a block or a column may be a measure, so it is a key only beside their total.
    titles = [n for n in (BLOCK, MEASURE) if n in table.made and n in columns]
    left_out = [name for name in titles if not any(map(is_total, columns[name].distinct()))]
    columns = {n: c for n, c in columns.items() if c.filled.any() and n not in left_out}
    return Rows(table.name, time, cells[rows].compact(), columns, settings)
