"""The numbers behind the report's charts."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rome.calendars.periods import Dates, Frequency
from rome.common.arrays import Floats, Ints, ratio
from rome.pipeline.results import Descriptions, Flag, Forecasts
from rome.series.snapshot import Snapshot

ABNORMAL = {
    "level_shift": "Level shift",
    "shutdown": "Shutdown",
    "outlier": "Outlier",
    "unusual_last_value": "Slip or shift",
    "ignored": "Ignored",
}
_BUDGET = 7_000_000  # bytes of series; Plotly adds about two million
_MOST_NODES = 30_000
_VISIBLE = 0.1  # of a sum
_YEARS_SHOWN = 4
_MOST_PERIODS_SHOWN = 400


@dataclass(frozen=True)
class Headline:
    total: float
    against_last_year: float  # in %, for the periods that have one; NaN where none has
    against_last_run: float  # in %, for the periods that both runs forecast
    shared_periods: int


@dataclass(frozen=True, eq=False)
class Shown:
    """A run's forecasts in the order of its nodes. `lines` are nodes x steps, by name."""

    snapshot: Snapshot
    lines: dict[str, Floats]

    @classmethod
    def align(cls, snapshot: Snapshot, own: Forecasts, previous: Forecasts | None) -> "Shown":
        ids = snapshot.nodes.ids
        own = own.aligned(ids, own.periods)
        lines = {"forecast": own.forecast, "base": own.base, "mint": own.mint}
        for level in (80, 95):
            lines[f"lo{level}"], lines[f"hi{level}"] = own.intervals[level]
        nothing = np.full(own.forecast.shape, np.nan)
        lines["previous"] = previous.aligned(ids, own.periods).forecast if previous else nothing
        # MinT gets a line only where it would be seen apart from the forecast.
        apart = np.abs(lines["mint"] - lines["forecast"]) > 0.1 * (lines["hi80"] - lines["lo80"])
        lines["mint"] = np.where(apart.any(axis=1, keepdims=True), lines["mint"], np.nan)
        return cls(snapshot, lines)

    def ranked(self, linked: Sequence[int | None]) -> list[int]:
        """The nodes that may get a chart: those that the page links to, and then the largest."""
        size = np.abs(self.lines["forecast"]).sum(axis=1)
        largest = np.argsort(-size, kind="stable")[:_MOST_NODES].tolist()
        return [node for node in dict.fromkeys([0, *linked, *largest]) if node is not None]

    def headline(self) -> Headline:
        forecast, previous = self.lines["forecast"][0], self.lines["previous"][0]
        history, year = (
            self.snapshot.actuals[self.snapshot.nodes.row[0]],
            self.snapshot.frequency.per_year,
        )
        last_year = history[-year:][: len(forecast)] if len(history) >= year else np.empty(0)
        shared = ~np.isnan(previous)
        return Headline(
            total=float(forecast.sum()),
            against_last_year=percent(forecast[: len(last_year)].sum(), last_year.sum()),
            against_last_run=percent(forecast[shared].sum(), previous[shared].sum()),
            shared_periods=int(shared.sum()),
        )


def date_format(frequency: Frequency) -> str:
    """For Plotly, which knows no fiscal years: their periods are shown by their first month."""
    if not frequency.months:
        return "%e %b %Y"
    calendar = {} if frequency.offset else {"year": "%Y", "quarter": "%Y Q%q"}
    return calendar.get(frequency.unit, "%b %Y")


def percent(now: Floats, before: Floats) -> float:
    return float(100 * ratio(now - before, np.abs(before), np.nan))


def recent_history(snapshot: Snapshot, horizon: int, rows: Ints) -> tuple[Dates, Floats]:
    """The periods that a chart shows, and these rows' actuals in them: NaN before their start."""
    wanted = max(_YEARS_SHOWN * snapshot.frequency.per_year, 3 * horizon, 20)
    shown = slice(-min(wanted, _MOST_PERIODS_SHOWN), None)
    started = ~np.isnan(snapshot.history[rows, shown])
    return snapshot.past[shown], np.where(started, snapshot.actuals[rows, shown], np.nan)


def abnormal_spans(
    snapshot: Snapshot, flags: Sequence[Flag]
) -> dict[int, list[tuple[str, str, str]]]:
    """By row, the name, first period and last period of what a chart marks.

    What is flagged in a bottom series is also marked in the sums in which it can be seen.
    """
    hierarchy, start = snapshot.hierarchy, snapshot.repaired.observations.start
    sums = hierarchy.summing_matrix.tocsc()
    n_upper = sums.shape[0] - sums.shape[1]
    spans: dict[int, dict[tuple[str, str, str], None]] = {}
    for flag in (flag for flag in flags if flag.kind in ABNORMAL):
        assert flag.period is not None
        rows = [hierarchy.row(str(flag.series_id))]
        if flag.kind == "ignored" and flag.series_id == "total":
            rows = list(range(len(hierarchy)))
        elif (series := rows[0] - n_upper) >= 0:
            above = sums.indices[sums.indptr[series] : sums.indptr[series + 1]]
            values = snapshot.history[above, snapshot.frequency.periods(flag.period) - start]
            rows += above[flag.magnitude > _VISIBLE * np.abs(values)].tolist()
        span = ABNORMAL[flag.kind], str(flag.period), str(flag.last_period or flag.period)
        for row in rows:
            spans.setdefault(row, {})[span] = None
    return {row: list(own) for row, own in spans.items()}


def chart_data(
    shown: Shown, ranked: list[int], flags: Sequence[Flag], models: Descriptions
) -> dict[str, Any]:
    """As many of the `ranked` nodes as fit the budget."""
    snapshot, nodes = shown.snapshot, shown.snapshot.nodes
    horizon = shown.lines["forecast"].shape[1]
    past, history = recent_history(snapshot, horizon, nodes.row[ranked])
    lines = {name: _rounded(values[ranked]) for name, values in shown.lines.items()}
    lines["history"] = _rounded(history)
    spans = abnormal_spans(snapshot, flags)
    sentences: dict[tuple[str, str], int] = {}  # many series share one
    chosen, used = {}, 0
    for node in ranked:
        entry: dict[str, Any] = {name: row for name, rows in lines.items() if (row := next(rows))}
        entry["labels"] = nodes.labels[node].tolist()
        if marks := spans.get(nodes.row[node]):
            entry["marks"] = marks
        own = models[nodes.ids[node]]
        used += sum(len(found[1]) + 15 for found in own if found not in sentences)
        entry["models"] = [sentences.setdefault(found, len(sentences)) for found in own]
        used += len(json.dumps(entry, separators=(",", ":"))) + 10
        if used > _BUDGET:
            break
        chosen[node] = entry
    return {
        "keys": nodes.formula.keys,
        "past": past.astype(str).tolist(),
        "future": snapshot.future(horizon).astype(str).tolist(),
        "dateFormat": date_format(snapshot.frequency),
        "models": list(sentences),
        "nodes": {str(node): chosen[node] for node in sorted(chosen)},
    }


def _rounded(values: Floats) -> Iterator[list[float | None]]:
    """Each row, to five digits of its largest value or to whole numbers; empty if it has none."""
    largest = np.fmax.reduce(np.abs(values), axis=1, keepdims=True)
    digits = np.log10(np.where(largest > 0, largest, 1.0)).astype(np.int64)
    unit = 10.0 ** np.clip(4 - digits, 0, 100)
    for row, is_blank in zip(np.rint(values * unit) / unit, np.isnan(largest[:, 0]), strict=True):
        own = [] if is_blank else row.tolist()
        yield [None if v != v else int(v) if v.is_integer() else v for v in own]
