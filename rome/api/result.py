"""The `Result` that `rome.forecast` returns: a run's relations as data frames, and its plots."""

from collections import Counter
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rome.calendars.reporting_periods import aggregated, over_the_next
from rome.common.errors import InputError, counted, suggestion, warnings_in
from rome.common.formatting import amount, printable
from rome.evaluation.record import RunRecord, Summary
from rome.hierarchy.columns import key_columns
from rome.problem import Problem
from rome.report.figure import series_figure
from rome.report.tables import text_table
from rome.results import Backtest, FinalForecast
from rome.series.statement import Statement
from rome.store.frames import relation_frames

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# These relations are built with the result, and the others when they are first read.
_EAGER_RELATIONS = ("runs", "forecasts", "accuracy", "flags", "models")


class Result:
    """Coherent forecasts. Each frame has the columns of the SQL relation of its name.

    Attributes:
        forecasts: a row for each node and period, with intervals.
        outlook: a row for each node and quarter or year: its actuals so far and its forecast.
        components: each forecast as a sum of its baseline, season, drivers and other causes.
        overrides: those that were given, with their notes, and whether each was used.
        accuracy: the backtest, by base model, method, level, steps and metric.
        flags: what deserves attention, the largest first.
        models: what each base model found in each node, in words, and its weight in the mean.
        effects: what each driver, event and holiday does to each node.
        actuals: the history, summed to every node.
        status: when each bottom series is on sale, unavailable, not launched or ended.
        statement: how the sum of the numbers in the data leads to the sum of the history.
        paths: the sample paths, if the setting `paths` asked for some.
        runs: one row, with the settings and the reason for what `auto` chose.
        notes: what was done to the data, as sentences.
    """

    def __init__(
        self,
        record: RunRecord,
        problem: Problem,
        backtest: Backtest,
        final: FinalForecast,
        statement: Statement,
    ) -> None:
        self._record, self._problem, self._statement = record, problem, statement
        self._backtest, self._final = backtest, final
        frames = self._frames(*_EAGER_RELATIONS)
        self.forecasts, self.accuracy = frames["forecasts"], frames["accuracy"]
        self.flags, self.models, self.runs = frames["flags"], frames["models"], frames["runs"]
        self.notes = [*problem.notes, *backtest.notes]

    @cached_property
    def outlook(self) -> pd.DataFrame:
        return self._frames("outlook")["outlook"]

    @cached_property
    def components(self) -> pd.DataFrame:
        return self._frames("components")["components"]

    @cached_property
    def overrides(self) -> pd.DataFrame:
        return self._frames("overrides")["overrides"]

    @cached_property
    def actuals(self) -> pd.DataFrame:
        return self._frames("actuals")["actuals"]

    @cached_property
    def effects(self) -> pd.DataFrame:
        return self._frames("effects")["effects"]

    @cached_property
    def status(self) -> pd.DataFrame:
        return self._frames("status")["status"]

    @cached_property
    def statement(self) -> pd.DataFrame:
        return self._frames("statement")["statement"]

    @cached_property
    def paths(self) -> pd.DataFrame:
        return self._frames("paths")["paths"]

    def _frames(self, *names: str) -> dict[str, pd.DataFrame]:
        snapshot = self._problem.snapshot
        return relation_frames(
            names, self._record, snapshot, self._backtest, self._final, self._statement
        )

    def plot(self, /, **labels: object) -> "Figure":
        """One node's history, forecast and intervals: `plot(region="North")`, or the total.

        Its baseline is a dotted line, and its other components are bars in a panel below.
        A bottom series is shaded where it was unavailable, and its launch and end are marked.
        The keys of its parents may be left out. For a key with a space in its name, write
        `plot(**{"sales region": "North"})`.
        """
        nodes = self._problem.snapshot.nodes
        keys = nodes.formula.keys
        place = {name: k for names in (key_columns(keys), keys) for k, name in enumerate(names)}
        wanted = np.full(len(keys), None, dtype=object)
        for key, label in labels.items():
            if key not in place:
                hint = suggestion(key, keys) if keys else "There is one series: call plot()."
                raise InputError(f"{key!r} is no key of the hierarchy. {hint}")
            wanted[place[key]] = None if pd.isna(label) else str(label)
        return series_figure(self._problem, self._final, nodes.find(wanted))

    def __repr__(self) -> str:
        snapshot, choice = self._problem.snapshot, self._backtest.choice
        steps = counted(self._problem.settings.horizon, snapshot.frequency.noun)
        aggregate = self._problem.settings.aggregate
        total = amount(float(aggregated(self._final.forecasts.forecast[0], aggregate)))
        lines = [
            f"Forecast of {self._problem}, by {choice.method} on {choice.base_model}.",
            f"{over_the_next(steps, aggregate).capitalize()} is {total}.",
        ]
        if choice.reason:
            lines.append(choice.reason)
        record = replace(self._record, base_model=choice.base_model, method=choice.method)
        if table := Summary(record, self.accuracy, self._final.flags).table():
            lines += [
                "\nBacktest RMSE, and each method's change against it (lower is better):",
                text_table(list(table[0]), [list(row.values()) for row in table]) + "\n",
            ]
        if kinds := Counter(flag.kind for flag in self._final.flags):
            lines.append(f"In .flags: {', '.join(f'{n:,} {kind}' for kind, n in kinds.items())}.")
        lines += warnings_in(self.notes)
        if self.notes:
            lines.append(f"In .notes: {counted(len(self.notes), 'note')} on the data.")
        effects = "" if self._final.effects.empty else " .effects,"
        lines.append(f"See .forecasts, .outlook, .components,{effects} .accuracy and .plot().")
        return printable("\n".join(lines))
