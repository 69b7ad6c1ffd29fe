"""The numbers behind the charts of the report and of `Result.plot`.

A node's chart has its recent history, its forecast with intervals, and the last run's forecast. It
marks abnormal history, launches, ends and stock-outs. Beneath it are the forecast's components, how
they moved since the last run, and the notes of the user's overrides.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from rome.calendars.periods import Dates, Frequency
from rome.calendars.reporting_periods import Aggregate, aggregated
from rome.common.arrays import Floats, Ints, ratio
from rome.common.formatting import amount
from rome.explanation import components as named
from rome.explanation.components import Components, in_order
from rome.hierarchy.nodes import Nodes
from rome.history.snapshot import Snapshot
from rome.results import Descriptions, Flag, Forecasts

MARKED_STATUSES = ("not_launched", "unavailable", "ended")
# The kinds of flag that a chart marks, and the name of each in its legend.
ABNORMAL = {
    "level_shift": "Level shift",
    "shutdown": "Shutdown",
    "outlier": "Outlier",
    "unusual_last_value": "Outlier or shift",
    "ignored": "Ignored",
}
_COLOURS = {
    named.BASELINE: "#5d6875",
    named.SEASON: "#6fa8dc",
    named.HOLIDAYS: "#b0311f",
    named.EVENTS: "#d98cb3",
    named.LAUNCHES: "#17693a",
    named.AVAILABILITY: "#9a5b12",
    named.RECONCILIATION: "#b4bcc6",
    named.OVERRIDES: "#6a3fa0",
}
_DRIVER_COLOURS = ("#e69f00", "#009e9e", "#8fb339", "#1f3f78", "#e8734a")


@dataclass(frozen=True)
class _ChartLimits:
    """How much the charts show, so that they are legible and the report stays a small file."""

    series_bytes: int = 7_000_000  # for all charts together; Plotly adds about two million
    most_nodes: int = 30_000  # the report reads only the series that it may be able to show
    # A chart's history is the longest of the next three, cut to `most_periods`.
    history_years: int = 4  # to show a yearly season repeat
    history_horizons: int = 3  # so that a long forecast does not dwarf its history
    fewest_periods: int = 20  # for yearly data, where the other two give few points
    most_periods: int = 400  # for daily data, since every point counts against `series_bytes`
    # An anomaly smaller than this share of an aggregate would not be seen in its chart.
    visible_share_of_sum: float = 0.1
    # Within this share of the 80% interval's width, MinT's line would not be seen apart.
    visible_share_of_interval: float = 0.1


_LIMITS = _ChartLimits()


@dataclass(frozen=True)
class Headline:
    """The figures above the total's chart: its horizon in one number, and how that compares."""

    total: float
    against_last_year: float  # in %, for the periods that have one; NaN where none has
    against_last_run: float  # in %, for the periods that both runs forecast
    shared_periods: int


@dataclass(frozen=True, eq=False)
class ChartLines:
    """The lines that the charts draw over the horizon: by name, an array of nodes x steps."""

    snapshot: Snapshot
    lines: dict[str, Floats]
    aggregate: Aggregate  # how the steps make one figure

    @classmethod
    def align(
        cls,
        snapshot: Snapshot,
        current: Forecasts,
        previous: Forecasts | None,
        aggregate: Aggregate,
    ) -> "ChartLines":
        """Arrange this run's forecasts, and the previous run's, by the snapshot's nodes."""
        ids = snapshot.nodes.ids
        current = current.aligned(ids, current.periods)
        lines = {"forecast": current.forecast, "base": current.base, "mint": current.mint}
        for level in (80, 95):
            lines[f"lo{level}"], lines[f"hi{level}"] = current.intervals[level]
        nothing = np.full(current.forecast.shape, np.nan)
        lines["previous"] = previous.aligned(ids, current.periods).forecast if previous else nothing
        # MinT gets a line only where it would be seen apart from the forecast.
        visible_gap = _LIMITS.visible_share_of_interval * (lines["hi80"] - lines["lo80"])
        apart = np.abs(lines["mint"] - lines["forecast"]) > visible_gap
        lines["mint"] = np.where(apart.any(axis=1, keepdims=True), lines["mint"], np.nan)
        return cls(snapshot, lines, aggregate)

    def ranked(self, linked: Sequence[int | None]) -> list[int]:
        """List the nodes that may get a chart: the total, those `linked`, then the largest."""
        size = np.abs(self.lines["forecast"]).sum(axis=1)
        largest = np.argsort(-size, kind="stable")[: _LIMITS.most_nodes].tolist()
        return [node for node in dict.fromkeys([0, *linked, *largest]) if node is not None]

    def headline(self) -> Headline:
        """Aggregate the total's forecast, and compare it with last year and with the last run."""
        forecast, previous = self.lines["forecast"][0], self.lines["previous"][0]
        history, year = (
            self.snapshot.actuals_at(self.snapshot.nodes.row[:1])[0],
            self.snapshot.frequency.per_year,
        )
        last_year = history[-year:][: len(forecast)] if len(history) >= year else np.empty(0)
        shared = ~np.isnan(previous)
        figure = partial(aggregated, aggregate=self.aggregate)
        return Headline(
            total=float(figure(forecast)),
            against_last_year=percent(figure(forecast[: len(last_year)]), figure(last_year)),
            against_last_run=percent(figure(forecast[shared]), figure(previous[shared])),
            shared_periods=int(shared.sum()),
        )


@dataclass(frozen=True, eq=False)
class Explanation:
    """The components of the charted nodes. Arrays have a row for each such node."""

    names: list[str]
    steps: list[Floats]  # for each name, nodes x steps
    figures: Floats  # nodes x names: over the horizon
    # Nodes x names: less the last run's, over the periods that both forecast. None without those.
    revisions: Floats | None
    shared_periods: int

    @classmethod
    def of(
        cls,
        now: Components,
        periods: Dates,
        before: Components,
        periods_before: Dates,
        aggregate: Aggregate,
    ) -> "Explanation":
        """Compare this run's components with the last run's. One that a run lacks is zero there."""
        _, shared, shared_before = np.intersect1d(periods, periods_before, return_indices=True)
        before = before if shared.size else {}
        names = in_order([*now | before])

        def stacked(components: Components) -> list[Floats]:
            nothing = np.broadcast_to(0.0, components[named.BASELINE].shape)
            return [components.get(name, nothing) for name in names]

        def over(components: Components, steps: Ints | slice) -> Floats:
            return np.column_stack(
                [aggregated(x[:, steps], aggregate) for x in stacked(components)]
            )

        revisions = over(now, shared) - over(before, shared_before) if before else None
        return cls(names, stacked(now), over(now, slice(None)), revisions, len(shared))


@dataclass(frozen=True)
class NoteRow:
    """One note, with the fields of a finding in the report's lists."""

    node: int
    name: str
    label: str  # of its periods
    when: str  # that label, and what the override did
    detail: str
    steps: range  # of the horizon, from 0


@dataclass(frozen=True)
class LifeMarks:
    """Places on a chart's time axis, as ISO times. Each is halfway between two periods' points."""

    unavailable: list[tuple[str, str]] = field(default_factory=list)  # from, to
    milestones: list[tuple[str, str]] = field(default_factory=list)  # "Launch" or "End", and when


def chart_data(
    charts: ChartLines,
    ranked: list[int],
    flags: Sequence[Flag],
    models: Descriptions,
    status: pd.DataFrame,
    notes: Sequence[NoteRow],
    explanation: Explanation | None,
) -> dict[str, Any]:
    """Build the data that report.js draws, for as many `ranked` nodes as fit the size limit."""
    snapshot, nodes = charts.snapshot, charts.snapshot.nodes
    horizon = charts.lines["forecast"].shape[1]
    past, history = recent_history(snapshot, horizon, nodes.row[ranked])
    lines: dict[str, Iterator[Any]] = {
        name: _rounded(values[ranked]) for name, values in charts.lines.items()
    }
    lines["history"] = _rounded(history)
    if explanation:
        lines["components"] = _component_rows(explanation, charts.lines["forecast"][ranked])
    spans = abnormal_spans(snapshot, flags)
    lives = life_marks(status, snapshot.frequency, shown_periods(snapshot, past, horizon))
    noted: dict[int, list[tuple[str, str, int, int]]] = {}
    for note in notes:
        noted.setdefault(note.node, []).append(
            (note.when, note.detail, note.steps[0], note.steps[-1])
        )
    sentences: dict[tuple[str, str], int] = {}  # many series share one
    chosen, used_bytes = {}, 0
    for node in ranked:
        entry: dict[str, Any] = {name: row for name, rows in lines.items() if (row := next(rows))}
        entry["labels"] = nodes.labels[node].tolist()
        if marks := spans.get(nodes.row[node]):
            entry["marks"] = marks
        if node in noted:
            entry["notes"] = noted[node]
        if life := lives.get(snapshot.hierarchy.ids[nodes.row[node]]):
            entry |= {name: places for name, places in vars(life).items() if places}
        descriptions = models[nodes.ids[node]]
        used_bytes += sum(
            len(sentence[1]) + 15 for sentence in descriptions if sentence not in sentences
        )
        entry["models"] = [
            sentences.setdefault(sentence, len(sentences)) for sentence in descriptions
        ]
        used_bytes += len(json.dumps(entry, separators=(",", ":"))) + 10
        if used_bytes > _LIMITS.series_bytes:
            break
        chosen[node] = entry
    names = explanation.names if explanation else []
    return {
        "keys": nodes.formula.keys,
        "past": past.astype(str).tolist(),
        "future": snapshot.future(horizon).astype(str).tolist(),
        "dateFormat": date_format(snapshot.frequency),
        "models": list(sentences),
        "components": [(name, colours_of(names)[name]) for name in names],
        "nodes": {str(node): chosen[node] for node in sorted(chosen)},
    }


def recent_history(snapshot: Snapshot, horizon: int, rows: Ints) -> tuple[Dates, Floats]:
    """Return the past dates that a chart shows, and these rows' actuals: NaN before they start."""
    wanted = max(
        _LIMITS.history_years * snapshot.frequency.per_year,
        _LIMITS.history_horizons * horizon,
        _LIMITS.fewest_periods,
    )
    shown = slice(-min(wanted, _LIMITS.most_periods), None)
    started = ~np.isnan(snapshot.history_at(rows, shown))
    return snapshot.past[shown], np.where(started, snapshot.actuals_at(rows, shown), np.nan)


def shown_periods(snapshot: Snapshot, past: Dates, horizon: int) -> range:
    """Return the numbers of the periods that a chart shows: these `past` ones, and the horizon."""
    return range(snapshot.origin + 1 - len(past), snapshot.origin + 1 + horizon)


def abnormal_spans(
    snapshot: Snapshot, flags: Sequence[Flag]
) -> dict[int, list[tuple[str, str, str]]]:
    """List the abnormal history to mark, by hierarchy row: its name, first and last period.

    What is flagged in a bottom series is also marked in the sums in which it can be seen.
    """
    hierarchy, start = snapshot.hierarchy, snapshot.observations.start
    sums = hierarchy.summing_matrix.tocsc()
    n_upper = sums.shape[0] - sums.shape[1]
    spans: dict[int, dict[tuple[str, str, str], None]] = {}

    @cache
    def sums_at(column: int) -> Floats:
        return snapshot.history_at(slice(n_upper), np.array([column]))[:, 0]

    for flag in (flag for flag in flags if flag.kind in ABNORMAL):
        assert flag.period is not None
        rows = [hierarchy.row(str(flag.series_id))]
        if flag.kind == "ignored" and flag.series_id == "total":
            rows = list(range(len(hierarchy)))
        elif (series := rows[0] - n_upper) >= 0:
            above = sums.indices[sums.indptr[series] : sums.indptr[series + 1]]
            above = above[above < n_upper]
            values = sums_at(int(snapshot.frequency.periods(flag.period)) - start)[above]
            visible = flag.magnitude > _LIMITS.visible_share_of_sum * np.abs(values)
            rows += above[visible].tolist()
        span = ABNORMAL[flag.kind], str(flag.period), str(flag.last_period or flag.period)
        for row in rows:
            spans.setdefault(row, {})[span] = None
    return {row: list(row_spans) for row, row_spans in spans.items()}


def life_marks(status: pd.DataFrame, frequency: Frequency, shown: range) -> dict[str, LifeMarks]:
    """Turn stretches of status into marks, by series_id, for a chart of the periods `shown`."""
    first = frequency.periods(status.first_period.to_numpy("datetime64[D]"))
    stop = frequency.periods(status.last_period.to_numpy("datetime64[D]")) + 1
    visible = (stop > shown.start) & (first < shown.stop)
    status = status[visible]
    first, stop = np.maximum(first[visible], shown.start), np.minimum(stop[visible], shown.stop)
    edge = dict(enumerate(_edges(frequency, np.arange(shown.start, shown.stop + 1)), shown.start))
    marks: dict[str, LifeMarks] = defaultdict(LifeMarks)
    for name, kind, since, until in zip(
        status.series_id, status.status, first.tolist(), stop.tolist(), strict=True
    ):
        if kind == "unavailable":
            marks[name].unavailable.append((edge[since], edge[until]))
        elif kind == "not_launched" and until < shown.stop:
            marks[name].milestones.append(("Launch", edge[until]))
        elif kind == "ended" and since > shown.start:
            marks[name].milestones.append(("End", edge[since]))
    return dict(marks)


def note_rows(notes: pd.DataFrame, nodes: Nodes) -> list[NoteRow]:
    """Word the stored notes of a run for its report."""
    node_of_id = {name: node for node, name in enumerate(nodes.ids)} if len(notes) else {}
    rows = []
    for row in notes.itertuples():
        node, when = node_of_id[row.series_id], row.label
        if pd.notna(row.change):
            when += f", {row.change}"
        elif pd.notna(row.forecast):
            when += f", at {amount(row.forecast)}"
        steps = range(row.first_step - 1, row.last_step)
        rows.append(NoteRow(node, nodes.name(node), row.label, when, row.note, steps))
    return rows


def colours_of(names: Iterable[str]) -> dict[str, str]:
    """Give each component its colour, which is the same in every chart."""
    drivers = [name for name in names if name not in _COLOURS]
    return _COLOURS | dict(zip(drivers, cycle(_DRIVER_COLOURS)))


def date_format(frequency: Frequency) -> str:
    """Return the format in which Plotly is to show this frequency's periods.

    Plotly knows no fiscal years, so their periods are shown by their first month.
    """
    if not frequency.months:
        return "%e %b %Y"
    calendar = {} if frequency.offset else {"year": "%Y", "quarter": "%Y Q%q"}
    return calendar.get(frequency.unit, "%b %Y")


def percent(now: Floats, before: Floats) -> float:
    """Return the change from `before` to `now` in per cent, or NaN if `before` is zero."""
    return float(100 * ratio(now - before, np.abs(before), np.nan))


def _edges(frequency: Frequency, periods: Ints) -> list[str]:
    """Return the time halfway from the date of the period before to that of each period."""
    before, start = (frequency.dates(p).astype("datetime64[m]") for p in (periods - 1, periods))
    return [str(time) for time in before + (start - before) // 2]


def _component_rows(explanation: Explanation, forecasts: Floats) -> Iterator[list[list[Any]]]:
    """Yield each node's components that show: their number, steps, figure and perhaps revision."""
    size = np.maximum(np.abs(forecasts), np.max(np.abs(explanation.steps), axis=0))
    columns = [explanation.figures, explanation.revisions]
    figures = [_rounded(column, size) for column in columns if column is not None]
    for node_steps in zip(*(_rounded(steps, size) for steps in explanation.steps), strict=True):
        rows = enumerate(zip(node_steps, *map(next, figures), strict=True))
        yield [[k, *row] for k, row in rows if k == 0 or any(row[0]) or any(row[1:])]


def _rounded(values: Floats, like: Floats | None = None) -> Iterator[list[float | None]]:
    """Yield each row rounded to five digits of its largest value, or to whole numbers.

    That value is taken from `like`, if it is given. NaN becomes None, and a row that has no value
    at all becomes an empty list.
    """
    largest = np.fmax.reduce(np.abs(values if like is None else like), axis=1, keepdims=True)
    digits = np.log10(np.where(largest > 0, largest, 1.0)).astype(np.int64)
    unit = 10.0 ** np.clip(4 - digits, 0, 100)
    for row, is_blank in zip(np.rint(values * unit) / unit, np.isnan(largest[:, 0]), strict=True):
        numbers = [] if is_blank else row.tolist()
        yield [None if v != v else int(v) if v.is_integer() else v for v in numbers]
